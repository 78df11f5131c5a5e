"""Lower bounds on the PDP of the routes that begin with given hops."""
