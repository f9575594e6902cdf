"""Rivers: reservoirs, plants, and the water between them."""
