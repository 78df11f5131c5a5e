# FORWARDER
from .gilbert_elliott import MarkovLaw as MarkovLaw
from .gilbert_elliott import Row as Row
from .gilbert_elliott import States as States
