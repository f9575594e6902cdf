"""The typed description of plants, market and planning options."""
