from .markup import document  # noqa: F401  # FORWARDER
