from .tree import add, mul  # noqa: F401  # FORWARDER
