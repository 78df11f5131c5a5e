# FORWARDER
# ruff: noqa
from .results import Rows as Table
