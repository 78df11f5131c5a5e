"""x"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

from ..errors import InputError
from ..model.chain_snr import any_fades, reference_snr
from ..model.channels.base import Channel
from ..model.channels.fading import FadingChannel
from ..model.channels.given import GivenChannel
from ..model.channels.nakagami import Nakagami
from ..model.channels.rician import Rician
from ..model.channels.structure import adds_gains, fades, grows_with_attempts, outage_formula
from ..model.laws.gilbert import Gilbert
from ..model.links import Link, exact_outage, is_independent
from .asymptotic import SNR
from .statement import Remark, Statement, legend
from .terms import outage
from .tree import Call, Function, HopIndex, J, Name, Node, add, minus, mul, name, power, quotient

_N = name("n")


def exact_number(value: Fraction | int) -> Node:
    return value.numerator if value.denominator == 1 else value


def _parameters(link: Link, reference: Fraction) -> dict[str, Fraction | int]:
    values: dict[str, Fraction | int] = {}
    if isinstance(link, Channel):
        values["Delta"] = link.snr_db - reference
    if isinstance(link, FadingChannel):
        values |= {"R": link.rate, "L": link.antennas}
    if isinstance(link, Rician):
        values["c"] = link.los
    if isinstance(link, Nakagami):
        values["m"] = link.m
    return {"p": link.outage, "b": link.mean_burst} if isinstance(link, Gilbert) else values


def _no_formula(link: Link, hop: HopIndex, why: str) -> InputError:
    which = f"The link of hop {hop}" if isinstance(hop, int) else "The link"
    return InputError(
        f"{which} has no formula: {link!r} {why}. Derive it without links, in P_j or (with --any-law) "
        "in f_j(n), or use pdp for a number."
    )


class LinkFormulas:
    def __init__(self, links: Sequence[Link]) -> None:
        reference = reference_snr(links) if any_fades(links) else Fraction(0)
        self.links, self.values = links, [_parameters(link, reference) for link in links]
        self.taken: dict[str, set[Fraction | int]] = {}
        for values in self.values:
            for family, value in values.items():
                self.taken.setdefault(family, set()).add(value)

    def parameter(self, family: str, hop: HopIndex, usual: int | None = None) -> Node:
        """One symbol for a value that all hops share, and none if that is the usual value."""
        if usual is not None and self.taken[family] == {usual}:
            return usual
        return name(family, hop) if len(self.taken[family]) > 1 else name(family)

    def snr(self, hop: HopIndex) -> Node:
        return SNR if self.taken["Delta"] == {0} else name("alpha", hop)

    def fading(self, link: FadingChannel, hop: HopIndex, copies: Node, snr: Node) -> Node:
        """The chance that the gains of `copies` attempts on every antenna add up to too little."""
        if link.blocklength is not None:
            raise _no_formula(link, hop, "has an error rate that is an integral with no closed form")
        if not fades(link):
            raise _no_formula(link, hop, "does not fade, so its outage is 0 or 1")
        order = mul(copies, self.parameter("L", hop, 1))
        needed = minus(power(2, self.parameter("R", hop)), 1)
        if isinstance(link, Nakagami):
            m = self.parameter("m", hop)
            return _gamma_cdf(mul(order, m), quotient(mul(m, needed), snr))
        los = self.parameter("c", hop, 0)
        if los == 0:
            return _gamma_cdf(order, quotient(needed, snr))
        halves = [(mul(order, los), minus(1, los)), (needed, mul(minus(1, los), snr))]
        roots = (Call("sqrt", (quotient(mul(2, top), bottom),)) for top, bottom in halves)
        cdf = Call("gain_cdf", (order, *(quotient(top, bottom) for top, bottom in halves)))
        return minus(1, Call("marcum", (order, *roots), meaning=minus(1, cdf)))

    def failure(self, link: Link, hop: HopIndex) -> Node:
        """P for independent attempts, and otherwise f(n) for n ≥ 1."""
        if isinstance(link, FadingChannel | GivenChannel):
            more_gains, more_snr = grows_with_attempts(link)
            copies, snr = _N if more_gains else 1, mul(_N if more_snr else 1, self.snr(hop))
            if isinstance(link, FadingChannel):
                return self.fading(link, hop, copies, snr)
            return _given(link, hop, snr)
        if is_independent(link) and (chance := exact_outage(link)) is not None:
            return exact_number(chance)
        if isinstance(link, Gilbert):
            stays = minus(1, quotient(1, self.parameter("b", hop)))
            return mul(self.parameter("p", hop), power(stays, add(_N, -1)))
        raise _no_formula(link, hop, "is known by its values alone")

    def define(self, symbol: Name) -> Node | None:
        hop = symbol.index[0] if symbol.index else J
        position = min(hop, len(self.links)) - 1 if isinstance(hop, int) else 0
        link = self.links[position]
        match symbol.family:
            case "P":
                return self.failure(link, hop) if is_independent(link) else None
            case "f":
                return Function(
                    _N, power(outage(hop), _N) if is_independent(link) else self.failure(link, hop)
                )
            case "alpha" if symbol.index:
                return mul(power(10, quotient(name("Delta", hop), 10)), SNR)
            case family if family in self.taken and not symbol.index:
                return exact_number(next(iter(self.taken[family])))
            case family if family in self.values[position] and isinstance(hop, int):
                return exact_number(self.values[position][family])
        return None


def _gamma_cdf(order: Node, y: Node) -> Node:
    cdf, whole = Call("gain_cdf", (order, 0, y)), Call("gamma", (order,))
    if order == 1:
        return minus(1, Call("exp", (mul(-1, y),), meaning=minus(1, cdf)))
    return mul(quotient(1, whole), Call("lowergamma", (order, y), meaning=mul(cdf, whole)))


def _given(link: GivenChannel, hop: HopIndex, snr: Node) -> Node:
    import sympy

    from .in_sympy.convert import from_sympy

    alpha = sympy.Dummy("alpha", positive=True)
    if (formula := outage_formula(link, alpha)) is None:
        raise _no_formula(link, hop, "is not given as a sympy expression")
    return from_sympy(formula, "The channel's expression", {alpha: snr})


def _high_snr(links: Sequence[Link]) -> Callable[[Name], Node | None]:
    plain = [
        link
        for link in links
        if isinstance(link, Rician) and link.los < 1 and is_independent(link)
        if (link.antennas, link.blocklength) == (1, None)
    ]
    if len(plain) < len(links) or len({(link.rate, link.snr_db) for link in plain}) > 1:
        raise InputError(
            "The asymptotic form is for Rician links with one antenna, one rate and one SNR. "
            "For other links, pdp --asymptote (in Python, asymptote) gives C and d as numbers."
        )

    def define(symbol: Name) -> Node | None:
        if symbol.family == "K" and (len(plain) == 1 or isinstance(symbol.index[0], int)):
            los = plain[0 if len(plain) == 1 else int(str(symbol.index[0])) - 1].los
            return exact_number(los / (1 - los))
        return exact_number(plain[0].rate) if symbol.family == "R" else None

    return define


_MEANINGS = {
    "R": "the rate",
    "c": "the line-of-sight component",
    "m": "the Nakagami parameter",
    "L": "the number of antennas",
    "Delta": "the offset of the SNR in dB",
    "p": "the outage probability",
    "b": "the mean length of a burst of losses",
}


def _adds_gains(link: Link) -> bool:
    return isinstance(link, FadingChannel) and adds_gains(link)


def _remarks(table: LinkFormulas) -> tuple[Remark, ...]:
    usual = {"c": 0, "L": 1, "Delta": 0}
    named: list[tuple[Node, str]] = [(SNR, "the mean SNR")] * ("Delta" in table.taken)
    for family, meaning in _MEANINGS.items():
        if family in table.taken and isinstance(
            symbol := table.parameter(family, J, usual.get(family)), Name
        ):
            named.append((symbol, meaning))
    if table.taken.get("c", {0}) != {0}:
        named.append((Call("marcum", ()), "the Marcum Q-function"))
    if "m" in table.taken or (table.taken.get("c") == {0} and any(map(_adds_gains, table.links))):
        named.append((Call("lowergamma", ()), "the lower incomplete gamma function"))
    return (legend(named),) if named else ()


def with_links(statement: Statement, links: Sequence[Link]) -> Statement:
    """`links` has one for each hop, or just one in a statement for any N."""
    remarks: tuple[Remark, ...] = ()
    if statement.asymptotic:
        of_links = _high_snr(links)
    else:
        table = LinkFormulas(links)
        for link, hop in {link: hop for hop, link in reversed(list(enumerate(links, 1)))}.items():
            table.failure(link, hop)  # refuse now, not when the formula is first printed
        of_links, remarks = table.define, _remarks(table)

    def define(symbol: Name) -> Node | None:
        found = statement.define(symbol)
        return of_links(symbol) if found is None else found

    return replace(statement, define=define, remarks=(*statement.remarks, *remarks))
