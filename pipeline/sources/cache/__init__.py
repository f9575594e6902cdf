"""data/.cache/: what was worked out from the inputs before. Deleting it loses nothing."""
