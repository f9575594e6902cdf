"""From a plan to bids."""
