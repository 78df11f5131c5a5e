# FORWARDER
from ..folding import to_folds as to_folds
