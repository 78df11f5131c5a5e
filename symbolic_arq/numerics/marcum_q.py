# FORWARDER
# ruff: noqa
from .marcum import marcum_q
