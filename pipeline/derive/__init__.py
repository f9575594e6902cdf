"""From source series to what the model needs in each interval."""
