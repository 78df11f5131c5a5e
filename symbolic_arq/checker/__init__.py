"""Proofs and witnesses for inequalities between polynomials."""
