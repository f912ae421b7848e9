"""What each semantic unit of PREMIS 3 means, how RDF says it, and which command writes it."""
