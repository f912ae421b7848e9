"""Check sidecars, and anyone's PREMIS 3 RDF, against SHACL shapes."""
