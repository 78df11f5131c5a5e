"""Each target, and the Markdown table that holds the measurements against them."""

from typing import NamedTuple

OURS = "ours"


class Faster(NamedTuple):
    """We are at least `times` as fast as the fastest of the other routes."""

    times: float

    def cells(self, ours, peer):
        return f"{ratio(peer / ours)} as fast", f"at least {self.times:g}×", peer / ours >= self.times


class Growth(NamedTuple):
    """The larger input costs at most `times` as much as the smaller."""

    times: float

    def cells(self, ours, peer):
        return f"{ratio(ours / peer)} as much", f"at most {self.times:g}×", ours / peer <= self.times


class Within(NamedTuple):
    most: float
    unit: str = "s"

    def cells(self, ours, peer):
        return "", f"at most {amount(self.most, self.unit)}", ours <= self.most


class Work(NamedTuple):
    title: str
    target: Faster | Growth | Within


def ratio(value):
    return f"{value:,.0f}×" if value >= 100 else f"{value:.1f}×"


def amount(value, unit):
    if unit not in ("s", "B"):
        return f"{value:.3g}{unit}"
    scales = {"s": [(1, "s"), (1e-3, "ms")], "B": [(1e9, "GB"), (1e6, "MB"), (1e3, "kB")]}[unit]
    scale, name = next((pair for pair in scales if value >= pair[0]), scales[-1])
    return f"{float(f'{value / scale:.3g}'):g} {name}"


def table(results):
    """`results` maps each work to {route: (value, unit)}. A work whose run is incomplete gets no verdict."""
    yield "| Work | Ours | Compared with | Ratio | Target | Met |"
    yield "|---|---|---|---|---|---|"
    for work, routes in results.items():
        others = sorted((measured, route) for route, measured in routes.items() if route != OURS)
        ours = amount(*routes[OURS]) if OURS in routes else ""
        compared = "; ".join(f"{route}: {amount(*measured)}" for measured, route in others)
        verdict = "| | not measured"
        if ours and (others or isinstance(work.target, Within)):
            best = others[0][0][0] if others else None
            found, target, met = work.target.cells(routes[OURS][0], best)
            verdict = f"{found} | {target} | {'yes' if met else '**no**'}"
        yield f"| {work.title} | {ours} | {compared} | {verdict} |"
