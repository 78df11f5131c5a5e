"""The PRISM commands of one hop: its link's attempts, and its scheme's rule."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import groupby

from flint import arb

from ...model.chain import Chain
from ...model.laws.markov import States
from ...model.links import Link, ball_table, exact_outage, exact_weights
from ...model.weights import LawTable
from ...numerics.numbers import from_fmpq
from ...numerics.rounding import certified
from ...numerics.text import fraction_text, plain

# As many as a double can use.
PRISM_DIGITS = 17


def real(text: str) -> str:
    """Whole numbers get a point, since as integers they could overflow or divide to 0."""
    return f"{text}.0" if text.isdigit() else text


def exact(value: Fraction) -> str:
    """An expression whose exact value is `value`, and which a double also evaluates well.

    >>> exact(Fraction(1, 20)), exact(Fraction(1, 3)), exact(Fraction(1, 3 * 10**400))
    ('0.05', '1.0/3.0', '1e-400/3.0')
    """
    if "/" not in (decimal := plain(value)):
        return real(decimal)
    places = len(fraction_text(value.denominator)) - 1
    scale = 10**places if places > PRISM_DIGITS else 1  # a long denominator would overflow a double
    return "/".join(real(plain(Fraction(term, scale))) for term in (value.numerator, value.denominator))


def coin(guard: str, chance: str, success: str) -> Iterator[str]:
    """An attempt that fails with the given chance."""
    yield f"  [attempt] {guard} -> {chance} : (used'=used+1)"
    yield f"    + (1-{chance}) : {success};"


def law_commands(guard: str, link: Link, attempts: int, success: str, digits: int) -> Iterator[str]:
    """After n failures, the next attempt fails with chance f(n + 1)/f(n)."""
    runs = [(chance, len(list(same))) for chance, same in groupby(_hazards(link, attempts, digits))]
    first = 0
    for chance, length in runs:
        span = f"used={first}" if length == 1 else f"used>={first} & used<{first + length}"
        yield from coin(f"{guard} & {span}", chance, success)
        first += length


def _hazards(link: Link, attempts: int, digits: int) -> list[str]:
    if exact_outage(link) is not None:
        table = exact_weights(link, attempts)
        assert isinstance(table, LawTable)
        ratios = (table.fail[n + 1] / table.fail[n] for n in range(attempts) if table.fail[n] != 0)
        return [exact(from_fmpq(ratio)) for ratio in ratios]

    def enclosures(bits: int) -> list[arb]:
        fail, succeed = ball_table(link, attempts, bits)
        return [
            fail[0] if succeed[n + 1].is_zero() else fail[n + 1] / fail[n]
            for n in range(attempts)
            if not fail[n].is_zero()
        ]

    return [real(str(value)) for value in certified(enclosures, digits)]


def state_commands(guard: str, states: States, success: str) -> Iterator[str]:
    """Each attempt draws the channel's next state, and then fails with that state's chance."""
    for before, row in enumerate([states.start, *states.transitions]):
        branches = []
        for after, (step, loss) in enumerate(zip(row, states.loss, strict=True), 1):
            if step and loss > 0:
                branches.append(f"{exact(step)}*{exact(loss)} : (used'=used+1) & (state'={after})")
            if step and loss < 1:
                branches.append(f"{exact(step)}*(1-{exact(loss)}) : {success} & (state'=0)")
        yield f"  [attempt] {guard} & state={before} -> " + "\n    + ".join(branches) + ";"


def rule_tables(chain: Chain) -> list[str]:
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
