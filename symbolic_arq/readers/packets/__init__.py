"""Per-packet logs, turned into traces."""
