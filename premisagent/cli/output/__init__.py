"""Turn results into text for a terminal, a log or a program."""
