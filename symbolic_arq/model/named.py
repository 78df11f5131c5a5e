"""Links from named values, as options, the columns of a table and a sweep give them."""

from collections.abc import Callable, Mapping
from decimal import Context
from fractions import Fraction
from pkgutil import resolve_name
from typing import Any

from ..errors import InputError
from ..notes import Notes
from ..numerics.numbers import NumberLike, in_range, to_probability
from .links import Link
from .settings import TABLE, is_absent, kinds, settings
from .settings import applies as applies  # FORWARDER

KINDS = ("outage", "los", "k_factor", "nakagami_m")  # FORWARDER
SETTINGS = ("snr_db", "rate", "fading", "combining", "antennas", "blocklength", "mean_burst")  # FORWARDER
_DECIBEL_DIGITS = 50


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
    if "snr_db" in given:
        link = link.at_snr(given.pop("snr_db"))
    return resolve_name("symbolic_arq:Hop")(link, **given) if given else link


def setting_of(link: Link, key: str) -> Any:
    return getattr(link, key, None)


def from_decibels(level: NumberLike, what: str, notes: Notes) -> Fraction:
    """The linear ratio, which is rational only at multiples of 10 dB."""
    bels = in_range(level, f"{what} in dB", -1000, 1000) / 10
    if bels.denominator == 1:
        return Fraction(10) ** bels.numerator
    notes.add(f"K in dB was made linear to {_DECIBEL_DIGITS} digits. Results are for that K")
    exponent = Context(_DECIBEL_DIGITS + 10).divide(bels.numerator, bels.denominator)
    return Fraction(Context(_DECIBEL_DIGITS).power(10, exponent))


def without_unit(key: str, value: NumberLike, notes: Notes) -> NumberLike:
    """A value such as "6dB", in the unit of its setting."""
    row = TABLE[key]
    if not (isinstance(value, str) and value.lower().endswith("db") and "db" in (row.units or ())):
        return value
    return value[:-2] if key.endswith("_db") else from_decibels(value[:-2], f"The {row.noun}", notes)
