"""A network's formats, and the way from its rows to its edges."""
