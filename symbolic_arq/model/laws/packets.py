# FORWARDER
from ..containers import is_boolean_array as is_boolean_array
from .trace import PacketsLike as PacketsLike
from .trace import to_packets as to_packets
