"""One module for each command: open the collection, call what is below, return a result."""
