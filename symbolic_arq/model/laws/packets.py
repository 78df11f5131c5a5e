"""A log of packets as users give it: text, booleans, or the numbers 0 and 1."""

from collections.abc import Iterable, Mapping, Set
from typing import TYPE_CHECKING, TypeAlias

from ...errors import InputError, quoted
from ..containers import is_boolean_array as is_boolean_array  # FORWARDER

if TYPE_CHECKING:
    from .runs import Packets

# For each packet in sending order, whether it arrived: "1101", or booleans, or the numbers 1 and 0.
PacketsLike: TypeAlias = str | bytes | Iterable[bool] | Iterable[int]
_CURE = "Give 1 or True for each packet that arrived, and 0 or False for each that was lost."


def _from_text(text: str | bytes) -> "Packets":
    import numpy as np

    digits = b"".join((text.encode(errors="replace") if isinstance(text, str) else text).split())
    if others := digits.translate(None, b"01"):
        raise InputError(f"A trace cannot hold {quoted(others[:8].decode(errors='replace')[0])}. {_CURE}")
    return np.frombuffer(digits, np.uint8) == ord("1")


def _from_values(values: Iterable[bool] | Iterable[int]) -> "Packets":
    import numpy as np

    if isinstance(values, Mapping | Set) or not isinstance(values, Iterable):
        raise InputError(
            f"A trace lists its packets in sending order, and {quoted(values)} does not. {_CURE}"
        )
    if np.ma.is_masked(values):
        raise InputError(f"A trace cannot have masked packets. {_CURE}")
    try:
        array = np.asarray(values if hasattr(values, "__array__") else list(values))
        if array.ndim != 1:
            raise InputError(f"A trace is one row of packets, not an array of shape {array.shape}.")
        if array.dtype == bool:
            return array
        arrived = array == 1
        wrong = np.flatnonzero(~arrived & (array != 0))
    except InputError:
        raise
    except (TypeError, ValueError):  # ragged rows, or pandas' missing value
        raise InputError(f"A trace is one row of packets, with none missing. {_CURE}") from None
    if len(wrong):
        raise InputError(f"Packet {wrong[0] + 1:,} of the trace is {quoted(array[wrong[0]])}. {_CURE}")
    return arrived


def to_packets(received: PacketsLike) -> "Packets":
    packets = _from_text(received) if isinstance(received, str | bytes) else _from_values(received)
    if not len(packets):
        raise InputError(f"The trace is empty. {_CURE}")
    return packets
