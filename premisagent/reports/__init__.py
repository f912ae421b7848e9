"""Answers from the catalog: exports, queries, comparisons and the report."""
