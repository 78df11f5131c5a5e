"""Functions in other languages, and PRISM models."""
