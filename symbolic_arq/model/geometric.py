# FORWARDER
from .weights import HopSums as HopSums
from .weights import hop_sums as hop_sums
