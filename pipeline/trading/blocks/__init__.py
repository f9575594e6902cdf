"""Block orders for a thermal unit's starts and a store's cycle."""
