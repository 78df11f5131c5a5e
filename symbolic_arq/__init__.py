"""Derive, evaluate, verify and optimise the packet-drop probability (PDP) of multi-hop ARQ.

The names in `__all__` are the public API; the subpackages are not. Each name is loaded on first
use, so that a program which never asks for sympy or matplotlib does not wait for them.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"

if TYPE_CHECKING:
    from .allocation.budget import budget_for_deadline
    from .allocation.compare import compare_methods, compare_schemes
    from .allocation.diversity import Diversity, best_diversity
    from .allocation.optimize import optimize
    from .allocation.result import Optimum
    from .allocation.snr import SnrRequirement, lowest_snr
    from .checker.dominance import check_dominance
    from .checker.dominance_result import Dominance
    from .checker.inequality import check_inequality
    from .checker.results import InequalityResult, Witness
    from .claims.results import Finding, Report
    from .claims.verify import verify
    from .derivation.derive import derive
    from .derivation.formula import Formula
    from .errors import ArqError, InfeasibleError, InputError, InputWarning, LimitError
    from .evaluation.arrays.pdp_array import pdp_array
    from .evaluation.asymptote import Asymptote, asymptote
    from .evaluation.delay import Delay, delay
    from .evaluation.exact import exact_pdp
    from .evaluation.pdp import Evaluation, evaluate, outage, pdp
    from .evaluation.replay import Replay
    from .evaluation.simulation import Simulation, simulate
    from .export.code.function import export_code
    from .export.code.prism import export_prism
    from .export.latex.comparison import comparison_latex
    from .export.latex.report import report_latex
    from .export.plots.graph import plot_state_graph
    from .export.plots.law import plot_law
    from .formulas.graph import sequence_term, sequences, state_graph
    from .model.channels.base import Channel
    from .model.channels.curve import ErrorCurve
    from .model.channels.custom import CustomChannel
    from .model.channels.nakagami import Nakagami
    from .model.channels.rician import Rayleigh, Rician
    from .model.laws.gilbert import Gilbert
    from .model.laws.gilbert_elliott import GilbertElliott
    from .model.laws.given import FailureLaw
    from .model.laws.trace import Trace
    from .model.schemes.rule import SharingRule
    from .numerics.marcum_q import marcum_q
    from .readers.curve import read_curve
    from .readers.link_table import LinkTable, read_links
    from .readers.network import read_network
    from .routing.replay import replay
    from .routing.result import Route
    from .routing.route import route
    from .sweeps.plot import plot_sweep
    from .sweeps.result import Sweep
    from .sweeps.row import SweepRow
    from .sweeps.sweep import sweep
    from .sweeps.table import sweep_csv

_MODULES = {
    "allocation.budget": ["budget_for_deadline"],
    "allocation.compare": ["compare_methods", "compare_schemes"],
    "allocation.diversity": ["Diversity", "best_diversity"],
    "allocation.optimize": ["optimize"],
    "allocation.result": ["Optimum"],
    "allocation.snr": ["SnrRequirement", "lowest_snr"],
    "checker.dominance": ["check_dominance"],
    "checker.dominance_result": ["Dominance"],
    "checker.inequality": ["check_inequality"],
    "checker.results": ["InequalityResult", "Witness"],
    "claims.results": ["Finding", "Report"],
    "claims.verify": ["verify"],
    "derivation.derive": ["derive"],
    "derivation.formula": ["Formula"],
    "errors": ["ArqError", "InfeasibleError", "InputError", "InputWarning", "LimitError"],
    "evaluation.arrays.pdp_array": ["pdp_array"],
    "evaluation.asymptote": ["Asymptote", "asymptote"],
    "evaluation.delay": ["Delay", "delay"],
    "evaluation.exact": ["exact_pdp"],
    "evaluation.pdp": ["Evaluation", "evaluate", "outage", "pdp"],
    "evaluation.replay": ["Replay"],
    "evaluation.simulation": ["Simulation", "simulate"],
    "export.code.function": ["export_code"],
    "export.code.prism": ["export_prism"],
    "export.latex.comparison": ["comparison_latex"],
    "export.latex.report": ["report_latex"],
    "export.plots.graph": ["plot_state_graph"],
    "export.plots.law": ["plot_law"],
    "formulas.graph": ["sequence_term", "sequences", "state_graph"],
    "model.channels.base": ["Channel"],
    "model.channels.curve": ["ErrorCurve"],
    "model.channels.custom": ["CustomChannel"],
    "model.channels.nakagami": ["Nakagami"],
    "model.channels.rician": ["Rayleigh", "Rician"],
    "model.laws.gilbert": ["Gilbert"],
    "model.laws.gilbert_elliott": ["GilbertElliott"],
    "model.laws.given": ["FailureLaw"],
    "model.laws.trace": ["Trace"],
    "model.schemes.rule": ["SharingRule"],
    "numerics.marcum_q": ["marcum_q"],
    "readers.curve": ["read_curve"],
    "readers.link_table": ["LinkTable", "read_links"],
    "readers.network": ["read_network"],
    "routing.replay": ["replay"],
    "routing.result": ["Route"],
    "routing.route": ["route"],
    "sweeps.plot": ["plot_sweep"],
    "sweeps.result": ["Sweep"],
    "sweeps.row": ["SweepRow"],
    "sweeps.sweep": ["sweep"],
    "sweeps.table": ["sweep_csv"],
}

__all__ = [
    "ArqError",
    "Asymptote",
    "Channel",
    "CustomChannel",
    "Delay",
    "Diversity",
    "Dominance",
    "ErrorCurve",
    "Evaluation",
    "FailureLaw",
    "Finding",
    "Formula",
    "Gilbert",
    "GilbertElliott",
    "InequalityResult",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "LimitError",
    "LinkTable",
    "Nakagami",
    "Optimum",
    "Rayleigh",
    "Replay",
    "Report",
    "Rician",
    "Route",
    "SharingRule",
    "Simulation",
    "SnrRequirement",
    "Sweep",
    "SweepRow",
    "Trace",
    "Witness",
    "asymptote",
    "best_diversity",
    "budget_for_deadline",
    "check_dominance",
    "check_inequality",
    "compare_methods",
    "compare_schemes",
    "comparison_latex",
    "delay",
    "derive",
    "evaluate",
    "exact_pdp",
    "export_code",
    "export_prism",
    "lowest_snr",
    "marcum_q",
    "optimize",
    "outage",
    "pdp",
    "pdp_array",
    "plot_law",
    "plot_state_graph",
    "plot_sweep",
    "read_curve",
    "read_links",
    "read_network",
    "replay",
    "report_latex",
    "route",
    "sequence_term",
    "sequences",
    "simulate",
    "state_graph",
    "sweep",
    "sweep_csv",
    "verify",
]


def __getattr__(name: str) -> object:
    for module, names in _MODULES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
