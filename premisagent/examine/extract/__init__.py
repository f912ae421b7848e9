"""Read what files say about themselves. Each module is imported only when a file needs it."""
