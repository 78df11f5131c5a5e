"""Numbers for a given chain: its PDP, proven, exact or in arrays, its asymptote, latency and simulation."""
