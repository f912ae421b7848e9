"""Check RDF against SHACL shapes."""
