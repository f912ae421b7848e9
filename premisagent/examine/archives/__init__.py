"""Describe what is inside archives."""
