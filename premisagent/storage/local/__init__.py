"""The local file system: content, and the durable writing that records need."""
