from ..prism import export_prism  # noqa: F401  # FORWARDER
