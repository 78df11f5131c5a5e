# FORWARDER
import sys

from .. import folding

sys.modules[__name__] = folding
