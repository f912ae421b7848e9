"""Walk the structure of each format, for extraction, the check for a cut, and validation."""
