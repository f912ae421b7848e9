"""Read a profile, in an archivist's words, into the triples that it stands for."""
