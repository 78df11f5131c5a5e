"""Curves of the PDP over one parameter."""
