"""Fading channels, one to a file."""
