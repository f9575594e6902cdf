"""Projects that init and demo create."""
