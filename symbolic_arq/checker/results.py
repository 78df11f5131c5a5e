# FORWARDER
# ruff: noqa
from .verdicts import EXHAUSTIVE, HOLDS, PROVED, REFUTED, SAMPLED, Witness
from .inequality import InequalityResult
