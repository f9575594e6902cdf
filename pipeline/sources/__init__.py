"""Files and services, read into tidy UTC series."""
