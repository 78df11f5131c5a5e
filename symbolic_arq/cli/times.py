"""The options that are durations."""

from fractions import Fraction

import symbolic_arq as arq

from .options import Text


def attempts_within(
    deadline: Text | None, processing: Text | None, retransmission: Text | None
) -> int | None:
    """The attempts that fit in the deadline, or None if none was given."""
    given = {"--deadline": deadline, "--processing": processing, "--retransmission": retransmission}
    missing = [name for name, value in given.items() if value is None]
    if len(missing) == len(given):
        return None
    if deadline is None or processing is None or retransmission is None:
        raise arq.InputError(
            f"A deadline needs {' and '.join(missing)} too, "
            "as in --deadline 1ms --processing 40us --retransmission 22.5us."
        )
    return arq.budget_for_deadline(deadline, processing, retransmission)


def budget_from(
    hops: int,
    budget: Text | None,
    deadline: Text | None,
    processing: Text | None,
    retransmission: Text | None,
) -> Text | int | None:
    attempts = attempts_within(deadline, processing, retransmission)
    if attempts is None:
        return budget
    if budget is not None:
        raise arq.InputError("A deadline sets the budget. Give --deadline or --budget, not both.")
    from ..allocation.budget import require_time_for

    assert deadline is not None and processing is not None and retransmission is not None
    require_time_for(hops, deadline, processing, retransmission)
    return attempts


def seconds(time_limit: Text | None) -> Text | Fraction | None:
    """A time limit may have a unit, or be a bare number of seconds."""
    from ..model.parsing import to_duration

    if time_limit is not None and time_limit.strip()[-1:].isalpha():
        return to_duration(time_limit, "The time limit")
    return time_limit
