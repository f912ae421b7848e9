"""Examine files on the workers of a Dask cluster that mount the same storage."""
