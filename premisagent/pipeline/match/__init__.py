"""Stage 4: tell whose record each file has, as it may be new, moved or a copy."""
