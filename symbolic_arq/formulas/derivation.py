from .statement import Request, Statement as Derivation  # noqa: F401, I001  # FORWARDER
