"""Links that are given by their failure law, one kind to a file."""
