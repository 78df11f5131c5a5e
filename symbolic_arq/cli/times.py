"""The options that are durations."""

import symbolic_arq as arq

from .options import Text


def attempts_within(deadline: Text, processing: Text, retransmission: Text) -> int | None:
    """The attempts that fit in the deadline, or None if none was given."""
    given = {"--deadline": deadline, "--processing": processing, "--retransmission": retransmission}
    missing = [name for name, value in given.items() if value is None]
    if len(missing) == len(given):
        return None
    if missing:
        raise arq.InputError(
            f"A deadline needs {' and '.join(missing)} too, "
            "as in --deadline 1ms --processing 40us --retransmission 22.5us."
        )
    return arq.budget_for_deadline(deadline, processing, retransmission)


def budget_from(hops: int, budget: Text, deadline: Text, processing: Text, retransmission: Text) -> Text:
    attempts = attempts_within(deadline, processing, retransmission)
    if attempts is None:
        return budget
    if budget is not None:
        raise arq.InputError("A deadline sets the budget. Give --deadline or --budget, not both.")
    from ..allocation.budget import require_time_for

    require_time_for(hops, deadline, processing, retransmission)
    return attempts


def seconds(time_limit: Text) -> Text:
    """A time limit may have a unit, or be a bare number of seconds."""
    from ..model.parsing import to_duration

    has_unit = time_limit is not None and time_limit.strip()[-1:].isalpha()
    return to_duration(time_limit, "The time limit") if has_unit else time_limit
