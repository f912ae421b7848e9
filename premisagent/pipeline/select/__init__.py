"""Stage 2: look up each listed file's record, and choose what to read and what to find out."""
