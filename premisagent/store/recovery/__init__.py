"""Notice and mend a catalog that was copied, restored from a backup, or damaged."""
