"""Ordinary tables: finding the header, the times and the values in them."""
