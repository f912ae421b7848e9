"""Read the checksum lists that come with deliveries: bytes in, claims out."""
