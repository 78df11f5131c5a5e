# FORWARDER
# ruff: noqa
from .dominance import Dominance
