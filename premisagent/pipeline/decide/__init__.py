"""Stage 5: a record and the facts give the new record and a state. Commands add steps here."""
