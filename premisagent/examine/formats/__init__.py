"""Walk the structure of each format, for extraction, the truncation check and validation."""
