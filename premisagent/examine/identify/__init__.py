"""Tell a file's format: siegfried, fido and libmagic."""
