from .formula import derive  # noqa: F401  # FORWARDER
