from .report import typeset  # noqa: F401  # FORWARDER
