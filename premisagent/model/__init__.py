"""Frozen records and pure decisions: no I/O and no third-party imports."""
