"""The things that are done to a collection."""
