"""The optimum where a hop borrows only what its predecessor owns, so that hops interact in pairs."""
