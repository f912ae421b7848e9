"""Problems as values: their causes, what each means, and the commands that cure it."""
