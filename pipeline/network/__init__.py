"""Power flow, line risk and re-dispatch."""
