"""Tell people of new problems."""
