"""Exact numbers, balls, rounding and special functions. Nothing here knows of ARQ."""
