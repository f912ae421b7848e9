"""One small interface to content (list, stat, open), and the storages behind it."""
