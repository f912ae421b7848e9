"""The validators of the default install. Each module has `validate(file) -> remarks`."""
