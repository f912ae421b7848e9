"""The vocabulary, and records to and from Turtle."""
