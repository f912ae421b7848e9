"""The run that changes records. Start reading at `run.py`."""
