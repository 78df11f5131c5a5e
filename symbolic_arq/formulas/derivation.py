from .statement import Request  # noqa: F401  # FORWARDER
