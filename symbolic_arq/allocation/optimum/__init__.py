"""The global optimum, with the bounds that prove it."""
