"""One file in, facts out, in worker processes that may die."""
