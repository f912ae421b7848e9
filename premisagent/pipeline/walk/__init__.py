"""Stage 1: compare the tree with the catalog by stat, and list the files that need more."""
