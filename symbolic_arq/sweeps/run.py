"""Computing a sweep's points, here or on an executor, and what the user must be told of them."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import suppress
from itertools import islice

from .. import limits
from ..errors import LimitError, warn
from ..model.evidence import shortfall
from ..model.links import Link
from ..model.progress import Progress
from ..model.wording import counted
from .point import Computed, Outcome, Point, Settings, compute
from .result import Sweep
from .row import MARKER_DROPS, Axis, SweepRow

_IN_FLIGHT = 2 * limits.JOBS
_RAN_HERE = (
    "a function in the links or the scheme cannot be sent to the workers, so every point ran in this "
    "process. To use the workers, define it with def at the top level of a module that they can import"
)


def _unpickle(data: bytes) -> None:
    pickle.loads(data)


def _can_send(executor: Executor, settings: Settings) -> bool:
    try:
        if isinstance(executor, ProcessPoolExecutor):
            # Sent as bytes, since a worker that cannot unpickle its task dies, and the pool with it.
            executor.submit(_unpickle, pickle.dumps(settings)).result()
        else:
            executor.submit(bool, settings).result()
    except (pickle.PickleError, AttributeError, ImportError, TypeError):
        return False
    return True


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


def warned(note: str) -> str:
    """For a note that says that the sweep is not quite the one asked for."""
    warn(note)
    return note


def _notes(links: Sequence[Link], rows: Sequence[SweepRow]) -> Iterator[str]:
    if rows and (unseen := shortfall(links, min(row.pdp for row in rows)).note):
        yield f"at the sweep's lowest point, {unseen}"
    if unknown := sum(row.log10_pdp is None for row in rows if row.pdp):
        yield f"at {counted(unknown, 'point')} the PDP is too near 1 for its logarithm to be proven"
    if zeros := sum(row.pdp == 0 for row in rows):
        yield f"at {counted(zeros, 'point')} the PDP is exactly 0, which a logarithmic plot cannot show"
    if few := sum(row.simulation.dropped < MARKER_DROPS for row in rows if row.simulation):
        yield (
            f"at {counted(few, 'point')} fewer than {MARKER_DROPS} packets were dropped, too few for a close "
            "estimate; a plot has no marker there, and the table gives the interval"
        )


def run(
    axis: Axis,
    settings: Settings,
    plan: Sequence[Point],
    notes: list[str],
    executor: Executor | None,
    progress: Progress,
) -> Sweep:
    """Ctrl-C ends it, and the rows that are finished are kept."""
    outcomes: dict[int, Outcome] = {}

    def done(point: Point, outcome: Outcome) -> None:
        outcomes[point.index] = outcome
        progress(len(outcomes), len(plan))

    with suppress(KeyboardInterrupt):
        progress(0, len(plan))
        if executor is not None and not _can_send(executor, settings):
            executor, notes = None, [*notes, warned(_RAN_HERE)]
        if executor is None:
            for point in plan:
                done(point, compute(settings, point))
        else:
            _run_on(executor, settings, plan, done)
    ordered = [outcomes[index] for index in sorted(outcomes)]
    computed = [outcome for outcome in ordered if isinstance(outcome, Computed)]
    refusals = [outcome for outcome in ordered if isinstance(outcome, LimitError)]
    if len(refusals) == len(plan):
        raise refusals[0]
    if refusals:
        left_out = f"the sweep leaves out {counted(len(refusals), 'point')}. The first: {refusals[0]}"
        notes = [warned(left_out), *notes]
    rows = tuple(outcome.row for outcome in computed)
    every_note = [
        *notes,
        *_notes(settings.links, rows),
        *(note for outcome in computed for note in outcome.notes),
    ]
    return Sweep(axis, rows, len(outcomes) == len(plan), tuple(dict.fromkeys(every_note)))
