"""Worker processes on this host, which may die or hang at no cost to the run."""
