"""Identify a large file from the reading that hashes it."""
