"""Curves of the PDP over the SNR, the rate, the LOS component, the blocklength or the budget."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor

from ..allocation.compare import to_schemes
from ..allocation.paper.folding import to_folds
from ..allocation.solver import TAKE_FOLDS, applies, to_budget
from ..errors import InputError
from ..evaluation.simulation import to_packets
from ..model.chain import AllocationLike
from ..model.chain_snr import reference_snr
from ..model.links import Link, LinksLike, to_links
from ..model.parsing import to_range
from ..model.progress import Progress, silent
from ..model.schemes import SEMI, SchemeLike, to_scheme
from ..numerics.numbers import NumberLike, to_seed
from ..numerics.rounding import DEFAULT_DIGITS, to_digits
from .plan import RangeLike, curve_plans, points, to_allocations, to_axis, to_methods
from .point import Settings, Values
from .result import Sweep
from .row import LinkParameter
from .run import run, warned


def _assumptions(
    links: Sequence[Link], values: Values, schemes: Mapping[str, SchemeLike], methods: Sequence[str]
) -> Iterator[str]:
    for parameter in values:
        own = {getattr(link, parameter, None) for link in links} - {None}
        if parameter != "snr_db" and len(own) > 1:
            yield warned(f"the hops differ in {parameter}, and the sweep gives them all the same value")
    for name, scheme in schemes.items():
        if name != (given := to_scheme(scheme).name):
            yield f"several rules are named '{given}', so one is shown as '{name}'. Give each a name"
        if not any(applies(method, name) for method in methods):
            yield f"the {name} scheme has none of the methods asked for, so it gets the optimal one"


def sweep(
    links: LinksLike,
    *,
    snr_db: RangeLike | None = None,
    budget: RangeLike | None = None,
    q: AllocationLike | Iterable[AllocationLike] | None = None,
    scheme: SchemeLike | Iterable[SchemeLike] = SEMI,
    method: str | Iterable[str] | None = None,
    folds: NumberLike | None = None,
    packets: NumberLike | None = None,
    seed: NumberLike = 0,
    asymptote: bool = False,
    digits: NumberLike = DEFAULT_DIGITS,
    executor: Executor | None = None,
    progress: Progress | None = None,
    rate: RangeLike | None = None,
    los: RangeLike | None = None,
    blocklength: RangeLike | None = None,
) -> Sweep:
    """Curves of the packet-drop probability (PDP) over one parameter.

    A range is a list, or text such as "0:40:2" (start:stop:step, both ends included). Give one to
    `snr_db`, `rate`, `los` or `blocklength`, and each scheme gets a curve for each allocation in `q`
    and for each `budget`. The other three may have one value each. With none of the four, the sweep
    runs over the budget.

    Parameters
    ----------
    links
        A link for each hop, or one for all hops.
    snr_db
        The SNR of the first fading hop, in dB. The other fading hops move by the same number of dB.
    budget
        Attempts in all. At each point, `method` splits them among the hops.
    q
        An allocation, such as [3, 2, 2], or a list of allocations.
    scheme
        A scheme or a list of them: names, "counter:B", `SharingRule`s, or "all" for the paper's three.
    method
        A method of `optimize`, a list of them, or "all". The default is "optimal".
    folds
        The number of folds of multi-fold and greedy.
    packets, seed
        Also simulate each point with this many packets, from this seed.
    asymptote
        Whether to add the high-SNR approximation and the diversity order.
    digits
        Significant digits of each PDP.
    executor
        A `concurrent.futures` executor for the points. The rows do not depend on it. If a function of
        yours cannot be sent to its workers, the points run in this process, with a note.
    progress
        Called with the number of points done and the number in all.
    rate, los, blocklength
        The rate, the LOS component or the blocklength of every fading hop.

    Returns
    -------
    Sweep
        The rows and notes, which can be plotted or tabulated.

    Examples
    --------
    >>> [str(row.pdp) for row in sweep([0.1, 0.2], budget="2:4").rows]
    ['0.28', '0.064', '0.0136']
    >>> from symbolic_arq import Rayleigh
    >>> result = sweep(Rayleigh(snr_db=10), rate=[1, 2], q=[[3, 1], [2, 2]], digits=3)
    >>> [[str(row.pdp) for row in curve] for curve in result.curves]
    [['0.00320', '0.0561'], ['0.0106', '0.0930']]
    """
    checked = to_links(links)
    allocations = [] if q is None else to_allocations(q, len(checked))
    if allocations and len(checked) == 1:
        checked *= len(allocations[0])
    budgets = [] if budget is None else [to_budget(b, len(checked)) for b in to_range(budget, "The budget")]
    ranges: dict[LinkParameter, RangeLike | None]
    ranges = {"rate": rate, "los": los, "blocklength": blocklength, "snr_db": snr_db}
    axis, steps = to_axis(checked, ranges, len(budgets) > 1 and q is None)
    if budget is None and (q is None or axis == "budget"):
        raise InputError(
            "A sweep needs a range of budgets, or a range of SNRs, rates, LOS components or blocklengths "
            "with q or a budget."
        )
    if q is not None and axis == "budget":
        raise InputError(
            "A sweep over budgets chooses q at each point. Leave q out, or give a range of SNRs."
        )
    if budget is None and method is not None:
        raise InputError("A method chooses q for a budget. Give a budget, or leave the method out.")
    if asymptote:
        reference_snr(checked)
    schemes, methods = to_schemes(scheme), to_methods(method, checked)
    if folds is not None and not set(methods) & set(TAKE_FOLDS):
        raise InputError("The number of folds is an option of multi-fold and greedy. Choose one of them.")
    plan = points(curve_plans(axis, schemes, allocations, methods, budgets), steps)
    settings = Settings(
        checked,
        schemes,
        None if folds is None else to_folds(folds, len(checked)),
        None if packets is None else to_packets(packets),
        to_seed(seed),
        asymptote,
        to_digits(digits),
    )
    notes = list(_assumptions(checked, steps[0], schemes, methods))
    return run(axis, settings, plan, notes, executor, progress or silent)
