"""Write records in other formats."""
