from .result import sweep_csv as sweep_csv  # FORWARDER
