from .terms import law_term  # noqa: F401  # FORWARDER
