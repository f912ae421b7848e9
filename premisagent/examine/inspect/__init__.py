"""Is the file itself sound? Format validation and virus checks."""
