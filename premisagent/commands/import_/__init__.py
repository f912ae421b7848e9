"""Check a delivery against the checksums that came with it, and record them."""
