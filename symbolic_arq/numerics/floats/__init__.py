"""Special functions on arrays of floats, each with a small relative error."""
