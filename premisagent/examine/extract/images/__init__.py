"""Read the headers of raster images. Pillow would open only what it could also decode."""
