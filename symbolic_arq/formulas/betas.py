from .terms import Attempts, beta_closed, beta_e, beta_i, beta_n, beta_sum, outage, success  # noqa: F401  # FORWARDER
