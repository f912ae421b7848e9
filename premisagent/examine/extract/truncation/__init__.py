"""Tell cheaply whether a file is cut short. Where that cannot be told, nothing is said."""
