"""Look up one file's record, and commit changes to sidecars and catalog together."""
