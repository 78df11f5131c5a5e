"""The paper's claims, one to a file."""
