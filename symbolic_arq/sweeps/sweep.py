"""Curves of the PDP over SNR or over the budget."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from .. import limits
from ..allocation.paper.folding import to_folds
from ..allocation.solver import METHODS, TAKE_FOLDS, to_budget
from ..errors import InputError, LimitError, one_of
from ..evaluation.simulation import FEW_DROPS, to_packets
from ..model.chain import AllocationLike, to_chain
from ..model.links import LinksLike, reference_snr, require_snrs, to_links
from ..model.parsing import to_list, to_range
from ..model.progress import Progress, silent
from ..model.schemes import SCHEMES, SEMI
from ..numerics.numbers import to_seed
from ..numerics.rounding import DEFAULT_DIGITS, to_digits
from .plan import Point, Settings, SweepRow, compute, points

_IN_FLIGHT = 2 * limits.JOBS
Outcome = SweepRow | LimitError


@dataclass(frozen=True)
class Sweep:
    """`axis` is "snr_db" or "budget". `complete` is False after Ctrl-C, and `rows` are those finished."""

    axis: str
    rows: tuple[SweepRow, ...]
    complete: bool
    notes: tuple[str, ...]

    @property
    def curves(self) -> list[list[SweepRow]]:
        grouped: dict[int, list[SweepRow]] = {}
        for row in self.rows:
            grouped.setdefault(row.curve, []).append(row)
        return list(grouped.values())


def _choices(values: Any, known: Iterable[str], what: str) -> list[str]:
    chosen = [one_of(value, [*known, "all"], what) for value in to_list(values, f"The list of {what}s")]
    return list(known) if "all" in chosen else list(dict.fromkeys(chosen))


def _run_on(
    executor: Executor, settings: Settings, plan: Sequence[Point], done: Callable[[Point, Outcome], None]
) -> None:
    waiting = iter(plan)
    running: dict[Future[Outcome], Point] = {}
    try:
        while True:
            for point in islice(waiting, _IN_FLIGHT - len(running)):
                running[executor.submit(compute, settings, point)] = point
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                done(running.pop(future), future.result())
    finally:
        for future in running:
            future.cancel()


def _notes(rows: Sequence[SweepRow], refusals: Sequence[LimitError]) -> Iterable[str]:
    if refusals:
        yield f"{len(refusals)} points are left out. The first: {refusals[0]}"
    if zeros := sum(row.pdp == 0 for row in rows):
        yield f"at {zeros} points the PDP is exactly 0, which a logarithmic plot cannot show"
    if few := sum(row.simulation.dropped < FEW_DROPS for row in rows if row.simulation):
        yield (
            f"at {few} points fewer than {FEW_DROPS} packets were dropped, too few for an estimate; "
            "there the simulation gives only its upper bound, and a plot has no marker"
        )


def sweep(
    links: LinksLike,
    *,
    snr_db: Any = None,
    budget: Any = None,
    q: AllocationLike | None = None,
    scheme: str | Sequence[str] = SEMI,
    method: str | Sequence[str] | None = None,
    folds: int | None = None,
    packets: int | None = None,
    seed: int = 0,
    asymptote: bool = False,
    digits: int = DEFAULT_DIGITS,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """The PDP at each `snr_db`, or if that is None at each `budget`. Both are lists or "0:40:2".

    Over SNR, every hop moves by the same dB, and there is a curve for `q` and for each budget.
    With `packets`, each point is simulated too. `scheme` and `method` may be lists, or "all".

    >>> [str(row.pdp) for row in sweep([0.1, 0.2], budget="2:4").rows]
    ['0.28', '0.064', '0.0136']
    """
    checked = to_links(links)
    if q is not None:
        chain = to_chain(checked, q, SEMI)
        checked, q = chain.links, chain.q
    if budget is None and (q is None or snr_db is None):
        raise InputError("A sweep needs a range of budgets, or a range of SNRs with q or a budget.")
    if q is not None and snr_db is None:
        raise InputError(
            "A sweep over budgets chooses q at each point. Leave q out, or give a range of SNRs."
        )
    if budget is None and method is not None:
        raise InputError("A method chooses q for a budget. Give a budget, or leave the method out.")
    snrs = None if snr_db is None else to_range(snr_db, "The SNR range")
    if snrs:
        require_snrs(checked, snrs)
    if asymptote:
        reference_snr(checked)
    budgets = [] if budget is None else [to_budget(b, len(checked)) for b in to_range(budget, "The budget")]
    chosen = _choices("optimal" if method is None else method, METHODS, "method")
    if folds is not None and not set(chosen) & set(TAKE_FOLDS):
        raise InputError("The number of folds is an option of multi-fold and greedy. Choose one of them.")
    every_point = points(q, snrs, budgets, _choices(scheme, SCHEMES, "scheme"), chosen)
    plan = list(islice(every_point, limits.SWEEP_POINTS + 1))
    if len(plan) > limits.SWEEP_POINTS:
        raise LimitError(f"A sweep is limited to {limits.SWEEP_POINTS:,} points in all. Use larger steps.")
    settings = Settings(
        checked,
        q,
        None if folds is None else to_folds(folds, len(checked)),
        None if packets is None else to_packets(packets),
        to_seed(seed),
        asymptote,
        to_digits(digits),
    )
    return _run("budget" if snrs is None else "snr_db", settings, plan, executor, progress or silent)


def _run(
    axis: str, settings: Settings, plan: Sequence[Point], executor: Executor | None, progress: Progress
) -> Sweep:
    outcomes: dict[int, Outcome] = {}

    def done(point: Point, outcome: Outcome) -> None:
        outcomes[point.index] = outcome
        progress(len(outcomes), len(plan))

    with suppress(KeyboardInterrupt):
        progress(0, len(plan))
        if executor is None:
            for point in plan:
                done(point, compute(settings, point))
        else:
            _run_on(executor, settings, plan, done)
    ordered = [outcomes[index] for index in sorted(outcomes)]
    rows = [outcome for outcome in ordered if isinstance(outcome, SweepRow)]
    refusals = [outcome for outcome in ordered if isinstance(outcome, LimitError)]
    if len(refusals) == len(plan):
        raise refusals[0]
    return Sweep(axis, tuple(rows), len(outcomes) == len(plan), tuple(_notes(rows, refusals)))
