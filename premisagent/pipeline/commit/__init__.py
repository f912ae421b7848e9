"""Stage 6: store the changes in groups, and only then count them."""
