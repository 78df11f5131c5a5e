"""The options that describe a chain's links."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import symbolic_arq as arq

from ..model.wording import flag_of
from . import options
from .notes import tell_notes
from .options import Command, Text, option

if TYPE_CHECKING:
    from ..model.links import Link

_KINDS = ("outage", "los", "k_factor", "nakagami_m", "file", "curve")
_OF_TRACES = ("spacing", "law", "sent")
_OPTIONS = [
    option("--outage", "LIST", "Links by outage probability: 1/10,0.2,5e-2."),
    option("--los", "LIST", "Rician links by LOS component. 0 is Rayleigh."),
    option("--k-factor", "LIST", "Rician links by K-factor (linear)."),
    option("--nakagami-m", "LIST", "Nakagami links by m."),
    option("--links file", "FILE", "Links from a table or packet log (CSV, JSON, xlsx); - is stdin."),
    option("--curve", "FILE", "A measured error rate against SNR. Repeat it for each hop.", multiple=True),
    option("--snr-db", "LIST", "Mean SNR in dB, for all hops or for each."),
    option("--rate", "LIST", "Rate in bits per channel use.  [default: 1]"),
    option("--fading", "LIST", "fast: a new gain for each attempt. slow: one for all.  [default: fast]"),
    option("--combining", "LIST", "none, or chase to add up the attempts' SNRs.  [default: none]"),
    option("--antennas", "LIST", "Receive antennas, combined by maximal ratio.  [default: 1]"),
    option("--blocklength", "LIST", "Channel uses of a short packet: 200."),
    option("--mean-burst", "LIST", "With --outage: the mean length of a run of losses."),
    option("--hops", "N", "Number of hops, where no list gives it."),
    options.SPACING,
    options.LAW,
    options.SENT,
    options.ENCODING,
]


def _flag(key: str) -> str:
    return "--links" if key == "file" else flag_of(key)


class Hops(NamedTuple):
    links: "Sequence[Link | Text]"
    names: tuple[str, ...] | None
    q: Text | Sequence[int] | None

    def allocation(self) -> Text | Sequence[int]:
        if self.q is None:
            raise arq.InputError("Give the attempts that each hop owns, as in --q 3,2,2.")
        return self.q


@dataclass(frozen=True)
class LinkOptions:
    outage: Text | None = None
    los: Text | None = None
    k_factor: Text | None = None
    nakagami_m: Text | None = None
    file: Text | None = None
    snr_db: Text | None = None
    rate: Text | None = None
    hops: Text | None = None
    encoding: Text | None = None
    fading: Text | None = None
    combining: Text | None = None
    antennas: Text | None = None
    blocklength: Text | None = None
    mean_burst: Text | None = None
    curve: tuple[Text, ...] = ()
    spacing: Text | None = None
    law: Text | None = None
    sent: Text | None = None

    def _given(self, keys: Iterable[str]) -> dict[str, Any]:
        return {key: value for key in keys if (value := getattr(self, key)) not in (None, ())}

    @property
    def kinds(self) -> dict[str, Text]:
        """The options that were given, of those that say what the links are."""
        return {_flag(key): value for key, value in self._given(_KINDS).items()}

    def read(self, q: Text | None = None, *, any_snr: bool = False) -> Hops:
        """With `any_snr`, the command sets the SNR itself, so channels need none."""
        from ..model.named import KINDS, SETTINGS, named_link

        if not self.kinds:
            raise arq.InputError(
                "Give the links: --outage 0.1,0.2, or --los 0.1,0.5 --snr-db 10, or --links FILE."
            )
        if len(self.kinds) > 1:
            raise arq.InputError(f"Give the links in one way, not by {' and '.join(self.kinds)}.")
        if self.file is not None:
            return self._from_table(q, any_snr)
        for key in self._given(_OF_TRACES):
            raise arq.InputError(f"{_flag(key)} describes a packet log. Give --links FILE, or leave it out.")
        if self.curve:
            return self._from_curves(q, any_snr)
        if self.encoding is not None:
            raise arq.InputError("--encoding describes a file. Give --links FILE, or leave it out.")
        given = self._given(KINDS + SETTINGS)
        if self.outage is None and self.snr_db is None:
            if not any_snr:
                raise arq.InputError("Channels need an SNR. Give it in dB, as in --snr-db 10.")
            given["snr_db"] = "0"
        columns = self.columns({**{_flag(key): value for key, value in given.items()}, "--q": q})

        @functools.cache
        def link(*values: Text) -> "Link":
            return named_link(dict(zip(given, values, strict=True)), _flag)

        if list(given) == ["outage"]:  # the library checks these, and names the hop of a bad one
            return Hops(columns[0], None, q)
        return Hops(list(map(link, *columns[: len(given)])), None, q)

    def columns(self, lists: Mapping[str, object]) -> list[list[Any]]:
        """Each list that was given, with one value for every hop."""
        from .. import limits
        from ..model.parsing import to_list
        from ..numerics.numbers import to_count

        items = {name: to_list(value, name) for name, value in lists.items() if value is not None}
        lengths = {name: len(values) for name, values in items.items() if len(values) > 1}
        if self.hops is not None:
            lengths["--hops"] = to_count(self.hops, "--hops", 1, limits.HOPS)
        if len(set(lengths.values())) > 1:
            counts = ", ".join(f"{name} gives {length}" for name, length in lengths.items())
            raise arq.InputError(
                f"The number of hops differs: {counts}. Give one value for each hop, or one for all."
            )
        return [values * (max(lengths.values(), default=1) // len(values)) for values in items.values()]

    def _from_curves(self, q: Text | None, any_snr: bool) -> Hops:
        from ..model.named import SETTINGS
        from ..readers.curve import read_curve

        for key in self._given(key for key in SETTINGS if key != "snr_db"):
            raise arq.InputError(f"A curve describes the whole link, so {_flag(key)} does not apply.")
        if self.snr_db is None and not any_snr:
            raise arq.InputError("A curve needs the link's SNR. Give it in dB, as in --snr-db 10.")
        curves = {path: read_curve(path, encoding=self.encoding) for path in dict.fromkeys(self.curve)}
        paths, *rest = self.columns({"--curve": self.curve, "--snr-db": self.snr_db, "--q": q})
        links = [curves[path] for path in paths]
        if self.snr_db is not None:
            links = [curve.at_snr(level) for curve, level in zip(links, rest[0], strict=True)]
        return Hops(links, None, q)

    def _from_table(self, q: Text | None, any_snr: bool) -> Hops:
        from ..model.named import SETTINGS
        from ..readers.link_table import load_links

        assert self.file is not None
        table = load_links(self.file, self.encoding, any_snr=any_snr, **self._given(SETTINGS + _OF_TRACES))
        tell_notes(table.notes)
        links = self.columns({"--links": table.links, "--q": q})[0]
        names = table.names and table.names * (len(links) // len(table.links))
        return Hops(links, names, table.q if q is None else q)


def with_links(command: Command) -> Command:
    """Give a command the link options, gathered in its first parameter."""

    @functools.wraps(command)
    def gathered(**values: Any) -> None:
        command(
            LinkOptions(**{field.name: values.pop(field.name) for field in fields(LinkOptions)}), **values
        )

    return functools.reduce(lambda decorated, add: add(decorated), _OPTIONS[::-1], cast(Command, gathered))
