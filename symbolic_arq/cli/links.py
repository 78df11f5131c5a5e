"""The options that describe a chain's links."""

import functools
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, cast

import symbolic_arq as arq

from .options import ENCODING, Command, Text, option
from .output import tell_notes

_OPTIONS = [
    option("--outage", "LIST", "Links by outage probability: 1/10,0.2,5e-2."),
    option("--los", "LIST", "Rician links by LOS component. 0 is Rayleigh."),
    option("--k-factor", "LIST", "Rician links by K-factor (linear)."),
    option("--nakagami-m", "LIST", "Nakagami links by m."),
    option("--links file", "FILE", "Links from a CSV, TSV or JSON table; - is stdin."),
    option("--snr-db", "LIST", "Mean SNR in dB, for all hops or for each."),
    option("--rate", "LIST", "Rate in bits per channel use.  [default: 1]"),
    option("--hops", "N", "Number of hops, where no list gives it."),
    ENCODING,
]


class Hops(NamedTuple):
    links: list[Any]
    names: tuple[str, ...] | None
    q: Any

    def allocation(self) -> Any:
        if self.q is None:
            raise arq.InputError("Give the attempts that each hop owns, as in --q 3,2,2.")
        return self.q


@dataclass(frozen=True)
class LinkOptions:
    outage: Text = None
    los: Text = None
    k_factor: Text = None
    nakagami_m: Text = None
    file: Text = None
    snr_db: Text = None
    rate: Text = None
    hops: Text = None
    encoding: Text = None

    @property
    def kinds(self) -> dict[str, Text]:
        """The options that were given, of those that say what the links are."""
        values = (self.outage, self.los, self.k_factor, self.nakagami_m, self.file)
        flags = ("--outage", "--los", "--k-factor", "--nakagami-m", "--links")
        return {name: value for name, value in zip(flags, values, strict=True) if value is not None}

    def read(self, q: Text = None, *, any_snr: bool = False) -> Hops:
        """With `any_snr`, the command sets the SNR itself, so channels need none."""
        if not self.kinds:
            raise arq.InputError(
                "Give the links: --outage 0.1,0.2, or --los 0.1,0.5 --snr-db 10, or --links FILE."
            )
        if len(self.kinds) > 1:
            raise arq.InputError(f"Give the links in one way, not by {' and '.join(self.kinds)}.")
        if self.file is not None:
            return self._from_table(q, any_snr)
        if self.encoding is not None:
            raise arq.InputError("--encoding describes a file. Give --links FILE, or leave it out.")
        if self.outage is not None:
            if self.snr_db is not None or self.rate is not None:
                raise arq.InputError(
                    "--snr-db and --rate describe channels. Use them with --los, not --outage."
                )
            return Hops(self.columns({**self.kinds, "--q": q})[0], None, q)
        if self.snr_db is None and not any_snr:
            raise arq.InputError("Channels need an SNR. Give it in dB, as in --snr-db 10.")
        snr_db, rate = "0" if self.snr_db is None else self.snr_db, "1" if self.rate is None else self.rate
        columns = self.columns({**self.kinds, "--snr-db": snr_db, "--rate": rate, "--q": q})
        return Hops(list(map(functools.cache(self._channel), *columns[:3])), None, q)

    def columns(self, lists: dict[str, Any]) -> list[list[Any]]:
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

    def _channel(self, shape: str, snr_db: str, rate: str) -> "arq.Channel":
        if self.nakagami_m is not None:
            return arq.Nakagami(shape, snr_db=snr_db, rate=rate)
        return arq.Rician(**{"k_factor" if self.los is None else "los": shape}, snr_db=snr_db, rate=rate)

    def _from_table(self, q: Text, any_snr: bool) -> Hops:
        from ..readers.link_table import load_links

        table = load_links(self.file, self.encoding, self.snr_db, self.rate, any_snr=any_snr)
        tell_notes(table.notes)
        links = self.columns({"--links": table.links, "--q": q})[0]
        names = table.names and table.names * (len(links) // len(table.links))
        return Hops(links, names, table.q if q is None else q)


def with_links(command: Command) -> Command:
    """Give a command the link options, gathered in its first parameter."""

    @functools.wraps(command)
    def gathered(**values: Any) -> None:
        command(LinkOptions(*(values.pop(field.name) for field in fields(LinkOptions))), **values)

    return functools.reduce(lambda decorated, add: add(decorated), _OPTIONS[::-1], cast(Command, gathered))
