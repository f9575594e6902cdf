"""Bid curves, made part by part and added up."""
