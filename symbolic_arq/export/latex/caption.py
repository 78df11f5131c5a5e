from .markup import label_text  # noqa: F401  # FORWARDER
