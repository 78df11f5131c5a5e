# FORWARDER
from .clock import Progress as Progress
from .clock import silent as silent
