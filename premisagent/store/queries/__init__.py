"""Questions about many files, in SQL: counts, searches and statistics."""
