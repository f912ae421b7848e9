"""What a collection has on disk: its settings, state folder, locks and sidecars' places."""
