# FORWARDER
from .options import attempts_within as attempts_within
from .options import budget_from as budget_from
from .options import seconds as seconds
