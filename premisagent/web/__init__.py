"""The read-only pages of `serve`."""
