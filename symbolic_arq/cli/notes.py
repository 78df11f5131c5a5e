# FORWARDER
from .output import tell as tell
from .output import tell_notes as tell_notes
