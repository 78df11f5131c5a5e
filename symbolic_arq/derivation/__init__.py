"""`derive`, and the `Formula` that it returns."""
