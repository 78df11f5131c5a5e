# FORWARDER
from .cumulative import Counter as Counter
