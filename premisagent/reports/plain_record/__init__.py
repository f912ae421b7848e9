"""What a record says, in plain words, for `show` and for a file's web page."""
