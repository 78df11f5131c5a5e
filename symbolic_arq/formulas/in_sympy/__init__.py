"""Formulas as sympy expressions: plain ones wherever sympy gets them right."""
