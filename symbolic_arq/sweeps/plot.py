from .result import plot_sweep as plot_sweep  # FORWARDER
