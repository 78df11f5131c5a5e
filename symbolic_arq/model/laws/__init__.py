"""The interface of a link, and the links that are given by a failure law, a Markov chain or a trace."""
