"""The channel model: whether the printed h has the law that the printed Marcum-Q formula assumes."""

from fractions import Fraction

from ..evaluation.pdp import outage
from ..evaluation.rounding import certified
from ..model.balls import ball
from ..model.channels.rician import Rician
from ..model.geometric import Number
from ..model.marcum import marcum_tails
from ..model.numbers import to_fmpq
from .boxes import UNIT
from .claim import Claim, NotApplicable, Outcome, Run
from .display import number_text
from .positivity import nonzero_point, value_at, variables
from .results import HOLDS, PROVED, REFUTED, Witness
from .scope import Scope

# The variance of each real dimension of g.
PRINTED, CORRECTED = Fraction(1, 2), Fraction(1)
_EXAMPLE_SNR_DB = 10
_DIGITS = 6


def model_law(c: Number, variance: Number) -> tuple[Number, Number]:
    """|E h|² and Var h, for h = √(c/2)(1 + i) + √((1 − c)/2) g. They fix the law of |h|²."""
    return 2 * (c / 2), 2 * ((1 - c) / 2 * variance)


def formula_law(c: Number) -> tuple[Number, Number]:
    """The same for 1 − Q_1(a, b) with b² = 2t/(1 − c) and a² = 2c/(1 − c).

    That is the chance of |z|² < b², where |E z| = a and Var z = 2. So h is z √((1 − c)/2).
    """
    scale = (1 - c) / 2
    return 2 * c * scale / (1 - c), 2 * scale


def _printed_outage(link: Rician) -> str:
    line_of_sight, scatter = model_law(link.los, PRINTED)

    def compute(bits: int) -> list[Number]:
        y = link._threshold() / ball(scatter)
        return [marcum_tails(Fraction(1), ball(line_of_sight / scatter), y, bits)[0]]

    return str(certified(compute, _DIGITS)[0])


def _check(run: Run) -> Outcome:
    (c,) = variables(1)
    printed, needed = sum(model_law(c, to_fmpq(PRINTED))), sum(formula_law(c))
    if run.scope.links is None:
        point = nonzero_point(printed - needed, (UNIT,))
        links = [Rician((point or (UNIT.centre,))[0], snr_db=_EXAMPLE_SNR_DB)]
    else:
        links = [link for link in run.scope.links if isinstance(link, Rician)]
    if not links:
        raise NotApplicable("It is about Rician links, and the chain has none.")
    repaired = model_law(c, to_fmpq(CORRECTED)) == formula_law(c)
    for link in run.each(links):
        lhs, rhs = value_at(printed, (link.los,)), value_at(needed, (link.los,))
        if lhs != rhs:
            where = f"c = {number_text(link.los, decimal=False)}"
            slope, start = value_at(printed.derivative(0), (link.los,)), value_at(printed, (Fraction(0),))
            details = [
                f"As printed, E|h|^2 = {start} + {slope} c (lhs). The formula assumes the value rhs.",
                f"At {where}, {number_text(link.snr_db)} dB and R = {number_text(link.rate)}, the printed h has "
                f"outage {_printed_outage(link)}, and the formula gives {outage(link, digits=_DIGITS)}.",
                *["With variance 1 in each real dimension of g, the two laws agree for every c."] * repaired,
            ]
            return Outcome(
                REFUTED, PROVED, tuple(details), Witness((), (), lhs, rhs, where), as_documented=repaired
            )
    detail = "The two means agree on these links."
    return Outcome(HOLDS, run.evidence, (detail,), as_documented=all(link.los == 1 for link in links))


def _range(scope: Scope) -> str:
    return "all c in [0, 1]" if scope.links is None else "the given Rician links"


CLAIM = Claim(
    "channel-model",
    "With g drawn from CN(0, 1), the gain |h|^2 of the printed h has the printed Marcum-Q law.",
    _check,
    _range,
    lambda scope: 1,
    REFUTED,
)
