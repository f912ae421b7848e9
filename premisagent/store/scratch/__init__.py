"""Throwaway databases, which keep one command's memory from growing with the collection."""
