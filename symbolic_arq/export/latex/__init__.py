"""Formulas, tables and reports as LaTeX."""
