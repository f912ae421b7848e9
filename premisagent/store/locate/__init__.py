"""Find the collection that a path belongs to, and its state."""
