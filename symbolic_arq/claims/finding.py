# FORWARDER
# ruff: noqa
from .results import Finding
