"""How `optimize` and `route` show an allocation."""

from collections.abc import Mapping

import symbolic_arq as arq

from .output import INTERRUPTED, listed, other_laws, table


def status(result: "arq.Optimum") -> str:
    from ..allocation.result import shown_gap

    if result.proven_optimal:
        return "proven optimal"
    why = f" ({result.stopped})" if result.stopped else ""
    gap = shown_gap(result)
    return f"unproven{why}" + ("" if gap is None else f", gap at most {float(str(gap)):.2g}")


def optimum_facts(result: "arq.Optimum") -> dict[str, object]:
    return {
        "q": listed(result.q),
        "Budget": result.budget,
        "PDP": result.pdp,
        **other_laws(result),
        "Lower bound": result.lower_bound,
        "Status": status(result) + " for the model" * bool(result.pdp_by_law),
        "Scheme": result.scheme,
    }


def comparison_table(
    heading: str, results: "Mapping[str, arq.Optimum | arq.ArqError]", extra: str, cells: Mapping[str, object]
) -> str:
    """One row for each result, and below them the reason for each that has none."""
    rows: list[tuple[object, ...]] = [(heading, "budget", "PDP", "status", "q", extra)]
    refusals = []
    for name, result in results.items():
        if isinstance(result, arq.ArqError):
            refusals.append([f"{name}: {result}"])
        else:
            rows.append((name, result.budget, result.pdp, status(result), listed(result.q), cells[name]))
    return "\n".join(filter(None, [table(rows), table(refusals)]))


def exit_if_interrupted(*results: object) -> None:
    if any(getattr(result, "stopped", None) == "interrupted" for result in results):
        raise SystemExit(INTERRUPTED)
