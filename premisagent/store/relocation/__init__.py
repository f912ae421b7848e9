"""Move a collection's records: its state and mirror by a copy and a switch, then each sidecar."""
