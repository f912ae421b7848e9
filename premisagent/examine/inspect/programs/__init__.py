"""The validators that are programs of their own."""
