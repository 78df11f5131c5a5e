# FORWARDER
# ruff: noqa
from .rounding import held_log10, log10_of_chance
