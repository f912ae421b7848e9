"""Records to and from Turtle."""
