"""File system primitives that never follow a symbolic link."""
