"""Where records live: sidecars, the catalog, and the commits that keep them in step."""
