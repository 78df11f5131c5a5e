"""The chain as a discrete-time Markov chain in the PRISM language, one attempt to a transition."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache

from ... import limits
from ...errors import InputError, LimitError, printable, quoted
from ...evaluation.pdp import outage
from ...model.chain import AllocationLike, Chain, to_chain
from ...model.links import (
    Link,
    LinksLike,
    exact_outage,
    is_independent,
    link_notes,
    markov_states,
    require_independent,
)
from ...model.parsing import to_list
from ...model.schemes import SEMI, SchemeLike
from ...numerics.numbers import NumberLike
from ...numerics.rounding import to_digits
from ...readers.link_table import LinkTable
from .prism_hops import PRISM_DIGITS, coin, exact, law_commands, real, rule_tables, state_commands


def _value(link: Link, digits: int) -> tuple[str, str]:
    """A link's outage, and a note on where it comes from."""
    fraction, origin = exact_outage(link), "" if isinstance(link, Fraction) else printable(repr(link))
    if fraction is None:
        return real(str(outage(link, digits=digits))), f"{origin}, rounded to {digits} digits"
    return exact(fraction), origin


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
        return [f"formula spare_{hop} = {table};" for hop, table in enumerate(rule_tables(chain), 1)]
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
            yield from coin(guard, f"P_{hop}", success)
        elif hidden := markov_states(link):
            yield from state_commands(guard, hidden, success)
        else:
            # A hop with no attempts has a command too: the rewards may name only an action that exists.
            yield from law_commands(guard, link, max(attempts, 1), success, digits)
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
