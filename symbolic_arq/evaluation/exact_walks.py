# FORWARDER
from .exact import _by_matrices as _by_matrices
from .exact import _by_tables as _by_tables
