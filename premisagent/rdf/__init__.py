"""RDF: the vocabulary, sidecars to and from Turtle, SHACL, and what each PREMIS term means."""
