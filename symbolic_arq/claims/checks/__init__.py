"""One claim to a file. `evaluators` serves both claims on Theorem 1."""
