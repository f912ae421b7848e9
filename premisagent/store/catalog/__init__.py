"""The SQLite catalog: opening it, its migrations, and a module for each group of tables."""
