"""Clients of the data services, and the replies kept from them."""
