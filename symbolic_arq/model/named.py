"""A link from named values, as the columns of a table and the options of a command give them."""

from collections.abc import Callable, Mapping
from typing import Any

from ..errors import InputError
from ..numerics.numbers import NumberLike, to_probability
from .laws.gilbert import Gilbert
from .links import Link

KINDS = ("outage", "los", "k_factor", "nakagami_m")
SETTINGS = ("snr_db", "rate", "fading", "combining", "antennas", "blocklength", "mean_burst")
# In a list with a value for each hop, these say that a hop has long packets, or no bursts.
_ABSENT = {"blocklength": ("none", "-", "inf"), "mean_burst": ("none", "-")}


def applies(kind: str, setting: str) -> bool:
    return (kind == "outage") == (setting == "mean_burst")


def _is_absent(key: str, value: NumberLike | None) -> bool:
    return value is None or (isinstance(value, str) and value.strip().lower() in _ABSENT.get(key, ()))


def named_link(values: Mapping[str, NumberLike | None], label: Callable[[str], str] = str) -> Link:
    """The link that one of `KINDS` and some of `SETTINGS` describe. `label` spells a key in messages.

    >>> named_link({"outage": "0.1", "mean_burst": "4", "rate": None})
    Gilbert(outage=0.1, mean_burst=4)
    """
    settings: dict[str, Any] = {key: value for key, value in values.items() if not _is_absent(key, value)}
    kinds = [kind for kind in KINDS if kind in settings]
    if len(kinds) != 1:
        raise InputError(f"A link needs exactly one of {', '.join(map(label, KINDS))}.")
    kind, value = kinds[0], settings.pop(kinds[0])
    for key in settings:
        if not applies(kind, key):
            raise InputError(
                f"{label(key)} describes channels. Use it with {label('los')}, not {label(kind)}."
                if kind == "outage"
                else f"{label(key)} describes Gilbert's link. Use it with {label('outage')}, not "
                f"{label(kind)}. For a channel with memory, set {label('fading')} to slow."
            )
    if kind == "outage":
        return Gilbert(value, **settings) if settings else to_probability(value, "The outage probability")
    if "snr_db" not in settings:
        raise InputError(f"A channel needs an SNR. Give it in dB with {label('snr_db')}.")
    # A chain of outages does not wait for the channels' special functions to load.
    from .channels.nakagami import Nakagami
    from .channels.rician import Rician

    return Nakagami(value, **settings) if kind == "nakagami_m" else Rician(**{kind: value}, **settings)
