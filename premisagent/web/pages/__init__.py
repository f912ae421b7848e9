"""One module for each page: ask the catalog, and fill the template."""
