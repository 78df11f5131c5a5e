"""Figures for an IEEE page."""
