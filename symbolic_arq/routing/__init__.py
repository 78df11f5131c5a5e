"""The best route through a network."""
