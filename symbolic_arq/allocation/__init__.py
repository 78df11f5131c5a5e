"""Splitting a budget of attempts: the methods of the paper, and the global optimum."""
