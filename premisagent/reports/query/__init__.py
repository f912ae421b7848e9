"""Answer SPARQL queries."""
