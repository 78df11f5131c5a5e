"""The chain as a discrete-time Markov chain in the PRISM language, one attempt to a transition."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache
from itertools import groupby

from flint import arb

from .. import limits
from ..errors import InputError, LimitError, printable, quoted
from ..evaluation.pdp import outage
from ..model.chain import AllocationLike, Chain, to_chain
from ..model.laws.markov import States
from ..model.links import (
    Link,
    LinksLike,
    ball_table,
    exact_outage,
    exact_weights,
    is_independent,
    link_notes,
    markov_states,
    require_independent,
)
from ..model.parsing import to_list
from ..model.schemes import SEMI, SchemeLike
from ..model.weights import LawTable
from ..numerics.numbers import NumberLike, from_fmpq
from ..numerics.rounding import certified, to_digits
from ..numerics.text import fraction_text, plain
from ..readers.link_table import LinkTable

# As many as a double can use.
PRISM_DIGITS = 17


def _real(text: str) -> str:
    """Whole numbers get a point, since as integers they could overflow or divide to 0."""
    return f"{text}.0" if text.isdigit() else text


def _exact(value: Fraction) -> str:
    """An expression whose exact value is `value`, and which a double also evaluates well.

    >>> _exact(Fraction(1, 20)), _exact(Fraction(1, 3)), _exact(Fraction(1, 3 * 10**400))
    ('0.05', '1.0/3.0', '1e-400/3.0')
    """
    if "/" not in (decimal := plain(value)):
        return _real(decimal)
    places = len(fraction_text(value.denominator)) - 1
    scale = 10**places if places > PRISM_DIGITS else 1  # a long denominator would overflow a double
    return "/".join(_real(plain(Fraction(term, scale))) for term in (value.numerator, value.denominator))


def _coin(guard: str, chance: str, success: str) -> Iterator[str]:
    """An attempt that fails with the given chance."""
    yield f"  [attempt] {guard} -> {chance} : (used'=used+1)"
    yield f"    + (1-{chance}) : {success};"


def _law_commands(guard: str, link: Link, attempts: int, success: str, digits: int) -> Iterator[str]:
    """After n failures, the next attempt fails with chance f(n + 1)/f(n)."""
    runs = [(chance, len(list(same))) for chance, same in groupby(_hazards(link, attempts, digits))]
    first = 0
    for chance, length in runs:
        span = f"used={first}" if length == 1 else f"used>={first} & used<{first + length}"
        yield from _coin(f"{guard} & {span}", chance, success)
        first += length


def _hazards(link: Link, attempts: int, digits: int) -> list[str]:
    if exact_outage(link) is not None:
        table = exact_weights(link, attempts)
        assert isinstance(table, LawTable)
        ratios = (table.fail[n + 1] / table.fail[n] for n in range(attempts) if table.fail[n] != 0)
        return [_exact(from_fmpq(ratio)) for ratio in ratios]

    def enclosures(bits: int) -> list[arb]:
        fail, succeed = ball_table(link, attempts, bits)
        return [
            fail[0] if succeed[n + 1].is_zero() else fail[n + 1] / fail[n]
            for n in range(attempts)
            if not fail[n].is_zero()
        ]

    return [_real(str(value)) for value in certified(enclosures, digits)]


def _state_commands(guard: str, states: States, success: str) -> Iterator[str]:
    """Each attempt draws the channel's next state, and then fails with that state's chance."""
    for before, row in enumerate([states.start, *states.transitions]):
        branches = []
        for after, (step, loss) in enumerate(zip(row, states.loss, strict=True), 1):
            if step and loss > 0:
                branches.append(f"{_exact(step)}*{_exact(loss)} : (used'=used+1) & (state'={after})")
            if step and loss < 1:
                branches.append(f"{_exact(step)}*(1-{_exact(loss)}) : {success} & (state'=0)")
        yield f"  [attempt] {guard} & state={before} -> " + "\n    + ".join(branches) + ";"


def _rule_tables(chain: Chain) -> list[str]:
    """What each hop but the last lends, in every case that it can meet, as a PRISM expression."""
    borrowable, tables = [0], []
    for hop, own in enumerate(chain.q[:-1], 1):
        lent = {
            borrowed: [chain.scheme.spare(hop, own, borrowed, n) for n in range(1, own + borrowed + 1)]
            for borrowed in borrowable
            if own + borrowed
        }
        rows = {borrowed: _lookup("used", dict(enumerate(map(str, row)))) for borrowed, row in lent.items()}
        tables.append(_lookup("borrowed", rows) if rows else "0")
        borrowable = sorted({spare for row in lent.values() for spare in row})
    return tables


def _lookup(variable: str, values: Mapping[int, str]) -> str:
    return _branches(variable, [next(same) for _, same in groupby(values.items(), lambda item: item[1])])


def _branches(variable: str, steps: Sequence[tuple[int, str]]) -> str:
    """A balanced tree of conditions, which stays shallow enough for a parser."""
    if len(steps) == 1:
        return steps[0][1]
    middle = len(steps) // 2
    below, above = _branches(variable, steps[:middle]), _branches(variable, steps[middle:])
    return f"({variable}<{steps[middle][0]} ? {below} : {above})"


def _value(link: Link, digits: int) -> tuple[str, str]:
    """A link's outage, and a note on where it comes from."""
    fraction, origin = exact_outage(link), "" if isinstance(link, Fraction) else printable(repr(link))
    if fraction is None:
        return _real(str(outage(link, digits=digits))), f"{origin}, rounded to {digits} digits"
    return _exact(fraction), origin


def _to_names(names: Sequence[str] | None, hops: int) -> list[str]:
    items = [""] * hops if names is None else to_list(names, "The list of hop names")
    if len(items) != hops:
        raise InputError(f"There are {hops} hops but {len(items)} names. Give one for each hop, or none.")
    for item in items:
        if not isinstance(item, str | None):
            raise InputError(f"A hop's name must be text, not {quoted(item)}.")
    return [printable(item or "") for item in items]


def _constants(
    links: Sequence[Link | None], names: Sequence[str], parametric: bool, digits: int
) -> Iterator[str]:
    value_of = cache(lambda link: ("", "") if link is None else _value(link, digits))
    for hop, (link, name) in enumerate(zip(links, names, strict=True), 1):
        value, origin = value_of(link)
        notes = "; ".join(filter(None, [name, value if parametric else "", origin]))
        if link is not None and not is_independent(link):
            yield f"// Hop {hop} has memory, so its chances are in its commands: {notes}"
            continue
        yield f"const double P_{hop}{'' if parametric else f' = {value}'};{f' // {notes}' if notes else ''}"


def _spare_formulas(chain: Chain) -> list[str]:
    if chain.scheme.spare_formula is None:
        return [f"formula spare_{hop} = {table};" for hop, table in enumerate(_rule_tables(chain), 1)]
    spare = chain.scheme.spare_formula.format(own="own", borrowed="borrowed", used="(used + 1)")
    return [f"formula spare = {spare};"]


def _require_writable(chain: Chain) -> None:
    cases = 0 if chain.scheme.spare_formula else chain.work
    for link, most in zip(chain.links, chain.scheme.reach(chain.q), strict=True):
        states = markov_states(link)
        cases += 2 * len(states.loss) ** 2 if states else most * (not is_independent(link))
    if cases > limits.PRISM_CASES:
        raise LimitError(
            f"The model would list {cases:,} cases of its links and its rule, past the limit of "
            f"{limits.PRISM_CASES:,}. Use fewer hops or attempts."
        )


def _module(chain: Chain, digits: int) -> Iterator[str]:
    q, hops, most = chain.q, len(chain.q), chain.scheme.reach(chain.q)
    lent = max(attempts - own for attempts, own in zip(most, q, strict=True))
    states = max((len(hidden.loss) for hidden in map(markov_states, chain.links) if hidden), default=0)
    yield "module chain"
    yield f"  hop : [1..{hops + 1}] init 1;"
    # No range is a single value, which PRISM may refuse.
    yield f"  own : [0..{max(1, *q)}] init {q[0]}; // the attempts that this hop owns"
    yield f"  borrowed : [0..{max(1, lent)}] init 0; // those that it may borrow"
    yield f"  used : [0..{max(1, *most)}] init 0; // those that have failed"
    if states:
        yield f"  state : [0..{states}] init 0; // the channel's at this hop's last attempt, and 0 before any"
    yield ""
    for hop, (link, attempts) in enumerate(zip(chain.links, most, strict=True), 1):
        spare = "spare" if chain.scheme.spare_formula else f"spare_{hop}"
        own, borrowed = (q[hop], spare) if hop < hops else (0, "0")
        guard = f"hop={hop} & trying"
        success = f"(hop'={hop + 1}) & (own'={own}) & (borrowed'={borrowed}) & (used'=0)"
        if is_independent(link):
            yield from _coin(guard, f"P_{hop}", success)
        elif hidden := markov_states(link):
            yield from _state_commands(guard, hidden, success)
        else:
            # A hop with no attempts has a command too: the rewards may name only an action that exists.
            yield from _law_commands(guard, link, max(attempts, 1), success, digits)
    yield "  [] !trying -> true;"
    yield "endmodule"


def export_prism(
    links: LinksLike | None,
    q: AllocationLike,
    *,
    scheme: SchemeLike = SEMI,
    parametric: bool = False,
    names: Sequence[str] | None = None,
    digits: NumberLike = PRISM_DIGITS,
) -> str:
    """A DTMC for the PRISM and Storm model checkers, in which the PDP is `P=? [ F "dropped" ]`.

    One transition is one attempt. A Gilbert or Gilbert–Elliott link keeps its channel state in a variable.
    Any other link with memory fails its next attempt, after n failures, with chance f(n + 1)/f(n).

    Parameters
    ----------
    links
        An outage probability or a link for each hop, or one for all. A parametric model may have None.
    q
        The attempts that each hop owns.
    scheme
        A scheme's name, "counter:B", or a `SharingRule`, which is written out case by case.
    parametric
        Leave the outages P_j undefined. This needs independent attempts.
    names
        The hops' names, which go into comments.
    digits
        Significant digits of a chance that is not rational. Rational ones are written exactly.

    Returns
    -------
    str
        The model's source.

    Examples
    --------
    >>> "const double P_2 = 1.0/3.0;" in export_prism([0.1, "1/3"], q=[3, 2])
    True
    """
    if links is None and not parametric:
        raise InputError("A PRISM model needs links. Give them, or ask for a parametric model.")
    chain, digits = to_chain(0 if links is None else links, q, scheme), to_digits(digits)
    hops = len(chain.q)
    if names is None and isinstance(links, LinkTable) and len(links) == hops:
        names = links.names
    shown = [None] * hops if links is None else chain.links
    if parametric:
        require_independent(chain.links, "A parametric model")
    _require_writable(chain)
    module = list(_module(chain, digits))
    lines = [
        f"// A {hops}-hop chain under {chain.scheme.name} ARQ. Generated by symbolic-arq.",
        '// Packet-drop probability:  P=? [ F "dropped" ]',
        '// Mean number of attempts:  R{"attempts"}=? [ F "dropped" | "delivered" ]',
        *(f"// Note: {printable(note)}." for note in link_notes(chain.links)),
        "dtmc",
        "",
        "// The chance that one attempt fails, for each hop.",
        *_constants(shown, _to_names(names, hops), parametric, digits),
        "",
        "formula trying = used < own + borrowed;",
        "// What the next hop may borrow if this attempt succeeds.",
        *_spare_formulas(chain),
        "",
        *module,
        "",
        f'label "dropped" = hop<={hops} & !trying;',
        f'label "delivered" = hop={hops + 1};',
        "",
        'rewards "attempts"',
        "  [attempt] true : 1;",
        "endrewards",
    ]
    return "\n".join(lines) + "\n"
