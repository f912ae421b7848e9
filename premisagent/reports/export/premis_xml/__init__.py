"""Export PREMIS 3 XML, from the triples of each record."""
