"""`derive` and its `Formula`: the public face of `formulas`, which builds trees, and of `export`."""
