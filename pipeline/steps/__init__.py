"""What each asset does on a project folder: a file per asset, named like it."""
