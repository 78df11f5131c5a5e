"""Links from named values, as options, the columns of a table and a sweep give them."""

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any

from ..errors import InputError
from ..numerics.numbers import NumberLike, to_probability
from .links import Link
from .settings import TABLE, is_absent, kinds, settings
from .settings import applies as applies  # FORWARDER

KINDS = ("outage", "los", "k_factor", "nakagami_m")  # FORWARDER
SETTINGS = ("snr_db", "rate", "fading", "combining", "antennas", "blocklength", "mean_burst")  # FORWARDER


def named_link(values: Mapping[str, NumberLike | None], label: Callable[[str], str] = str) -> Link:
    """The link that one kind and some settings describe. `label` spells a key in messages.

    >>> named_link({"outage": "0.1", "mean_burst": "4", "rate": None})
    Gilbert(outage=0.1, mean_burst=4)
    """
    given: dict[str, Any] = {key: value for key, value in values.items() if not is_absent(key, value)}
    named = [kind for kind in kinds() if kind in given]
    if len(named) != 1:
        raise InputError(f"A link needs exactly one of {', '.join(map(label, kinds()))}.")
    kind, value = TABLE[named[0]], given.pop(named[0])
    for key in given:
        if not applies(kind.key, key):
            raise InputError(
                f"{label(key)} describes channels. Use it with {label('los')}, not {label(kind.key)}."
                if kind.family == "outage"
                else f"{label(key)} describes Gilbert's link. Use it with {label('outage')}, not "
                f"{label(kind.key)}. For a channel with memory, set {label('fading')} to slow."
            )
    feedback = {key: given.pop(key) for key in settings("hop") if key in given}
    build: Callable[..., Link] = resolve_name(str(kind.builds))
    if kind.family == "outage":
        share = to_probability(value, f"The {kind.noun}")
        outage = 1 - share if kind.key == "pdr" else share
        return with_settings(build(outage, **given) if given else outage, feedback)
    if "snr_db" not in given:
        raise InputError(f"A channel needs an SNR. Give it in dB with {label('snr_db')}.")
    return with_settings(build(**{kind.argument or kind.key: value}, **given), feedback)


def with_settings(link: Link, values: Mapping[str, NumberLike | None]) -> Link:
    """The link with these settings of a hop."""
    given = {key: value for key, value in values.items() if not is_absent(key, value)}
    return resolve_name("symbolic_arq:Hop")(link, **given) if given else link
