"""Which of the link options a sweep runs over. A plain list means one value for each hop."""

from collections.abc import Sequence
from typing import Any

from ..errors import InputError, one_of
from ..model.settings import TABLE
from .links import Hops, LinkOptions
from .notes import tell_notes
from .options import Text

_AXES = ("snr-db", "rate", "los", "blocklength")
_FILES = ("file", "curve", "encoding")


def _snr_list_is_the_axis(snr_db: Text | None, budget: Text | None) -> bool:
    """A list of SNRs gives one for each hop only where something else varies."""
    from ..model.parsing import to_list, to_range

    if snr_db is None or len(to_list(snr_db, "--snr-db")) == 1:
        return False
    if budget is None or len(to_range(budget, "The budget")) == 1:
        return True
    tell_notes(["--snr-db gives one SNR for each hop. To sweep over SNR too, write it as start:stop:step"])
    return False


def axis_of(links: LinkOptions, over: Text | None, budget: Text | None) -> str | None:
    """The field of `links` that holds the sweep's points, or None for a sweep over the budget."""
    texts = {key.replace("_", "-"): links.given([key]).get(key) for key in (*TABLE, "hops")}
    ranges = [name for name, text in texts.items() if isinstance(text, str) and ":" in text]
    if over is not None:
        ranges.append(named := one_of(over, _AXES, "parameter to sweep over"))
        if texts[named] is None:
            raise InputError(f"--over {named} takes its points from --{named}. Give them there.")
    ranges = list(dict.fromkeys(ranges))
    if others := [name for name in ranges if name not in _AXES]:
        raise InputError(
            f"--{others[0]} takes one value, or one for each hop, and not a range. "
            "A sweep runs over --snr-db, --rate, --los, --blocklength or --budget."
        )
    if len(ranges) > 1:
        raise InputError(
            f"A sweep runs over one parameter, not --{' and --'.join(ranges)}. "
            "Give the others one value, or one for each hop."
        )
    if ranges:
        return ranges[0].replace("-", "_")
    return "snr_db" if _snr_list_is_the_axis(links.snr_db, budget) else None


def read_hops(links: LinkOptions, axis: str | None, allocations: Sequence[Text]) -> Hops:
    """The links, before the sweep sets `axis`. The longest allocation may give the number of hops."""
    from ..model.parsing import to_list

    q = max(allocations, key=lambda text: len(to_list(text, "--q")), default=None)
    if axis is None:
        return links.read(q)
    # --los also says that the links are Rician, unless a file says what they are.
    stand_in: dict[str, Any] = {axis: "0" if axis == "los" and "links" not in links.others else None}
    return links.changed(stand_in).read(q, any_snr=axis == "snr_db")
