"""Targets and reliabilities, and how far a search reads a law."""

import math
import time
import warnings
from fractions import Fraction

import oracle
import pytest
from support import WORKED, cli

import symbolic_arq as arq
from symbolic_arq import limits

SCHEMES = [*oracle.SCHEMES, "counter:1"]


def levelling(asked):
    """A function that levels off at 0.001, and records each n that it is asked for."""
    return arq.FailureLaw(lambda n: asked.append(n) or Fraction(1, 1000) + Fraction(1, 10) ** n)


@pytest.mark.parametrize("budget", [None, 10, 50_000])
def test_a_law_that_levels_off_is_read_only_as_far_as_the_target_needs(budget):
    asked = []
    best = arq.optimize([levelling(asked), 0.1], budget, target=0.0015)
    assert (best.q, str(best.pdp), best.proven_optimal) == ((4, 1), "0.0014599", True)
    assert max(asked) <= 10


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("feedback", [{}, {"ack_loss": 0.1, "false_ack": 1e-6, "attempt_limit": 40}])
def test_no_question_reads_a_law_past_its_budget(scheme, feedback):
    asked = []
    links = [arq.Hop(levelling(asked), **feedback), arq.Rayleigh(snr_db=10), levelling(asked)]
    assert arq.optimize(links, 9, scheme=scheme).proven_optimal
    assert arq.optimize(links, 9, target=0.01, scheme=scheme).proven_optimal
    assert arq.lowest_snr(links, 9, 0.01, scheme=scheme).optimum.proven_optimal
    with pytest.raises(arq.InfeasibleError, match="A budget of 9 reaches a PDP"):
        arq.optimize(links, 9, target=1e-3, scheme=scheme)
    assert max(asked) <= 9


@pytest.mark.filterwarnings("ignore:the failure law's function gives floats")
def test_a_law_in_floats_is_not_read_until_it_overflows():
    law = arq.FailureLaw(lambda n: 0.001 + 0.5 / 2**n)
    assert arq.optimize([law, 0.1], 20, target=0.0015).budget == 12
    with pytest.raises(arq.InfeasibleError, match=r"hop 1 levels off at a floor of 0\.001"):
        arq.optimize([law, 0.1], target=0.0005)


def test_a_target_below_where_a_function_levels_off_is_refused_but_a_late_step_is_found():
    asked = []
    with pytest.raises(arq.InfeasibleError, match=r"hop 2 levels off at a floor of 0\.001"):
        arq.optimize([0.1, levelling(asked)], target=0.0005)
    assert max(asked) <= 512
    assert arq.optimize([arq.FailureLaw(lambda n: Fraction(n < 700, 10))], target=1e-3).q == (700,)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("budget", [None, 60, 5000])
def test_the_time_limit_ends_the_reading_of_a_slow_law(monkeypatch, scheme, budget):
    """Each value takes a tenth of a second on a clock that nothing else moves."""
    asked = []
    law = arq.FailureLaw(lambda n: asked.append(n) or Fraction(1, n + 1))
    monkeypatch.setattr(time, "monotonic", lambda: len(asked) / 10)
    best = arq.optimize([0.1, law], budget, target=1e-3, scheme=scheme, time_limit=1)
    assert (best.stopped, best.proven_optimal) == ("time limit", False) and "stopped before" in best.note
    assert len(asked) <= 25 and sum(best.q) == best.budget <= (budget or 60)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("links", [[0.8, 0.8, 0.8, 0.8], [0.9, 0.01, 0.85]])
def test_a_target_that_takes_the_largest_budget_is_met(monkeypatch, scheme, links):
    """The quick bounds that refuse a target without a search must not refuse this one."""
    budget = arq.optimize(links, target=1e-3, scheme=scheme).budget
    assert arq.optimize(links, budget - 1, scheme=scheme).lower_bound > 1e-3
    monkeypatch.setattr(limits, "BUDGET", budget)
    assert arq.optimize(links, target=1e-3, scheme=scheme).budget == budget


def test_a_target_just_above_the_floors_together_is_met():
    links = [arq.Rayleigh(snr_db=10, fading="slow")] * 2  # each loses 1 − exp(−0.1)
    assert arq.optimize(links, target=-math.expm1(-0.2) * (1 + 1e-9)).q == (1, 1)
    with pytest.raises(arq.InfeasibleError, match="Together"):
        arq.optimize(links, target=-math.expm1(-0.2) * (1 - 1e-9))


QUESTIONS = [
    lambda **goal: arq.optimize(WORKED, **goal),
    lambda **goal: arq.compare_schemes(WORKED, **goal),
    lambda **goal: arq.compare_methods(WORKED, **goal),
    lambda **goal: arq.lowest_snr([arq.Rayleigh(snr_db=0)] * 2, 5, **goal),
]


@pytest.mark.parametrize("ask", QUESTIONS)
def test_a_reliability_stands_for_a_target_and_either_is_queried_if_it_looks_like_the_other(ask):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert ask(reliability="99.999%") == ask(reliability=0.99999) == ask(target=1e-5)
        ask(target=0.5)
    for goal, cure in [({"target": "99.999%"}, "--reliability"), ({"reliability": 1e-5}, "--target")]:
        with pytest.warns(arq.InputWarning, match=cure) as caught:
            ask(**goal)
        assert len(caught) == 1
    with pytest.raises(arq.InputError, match="not both"):
        ask(target=1e-5, reliability=0.99999)


def test_the_command_takes_a_reliability_and_queries_a_high_target():
    command = "optimize --outage 0.1,0.2,0.05"
    assert cli(f"{command} --reliability 99.999%").out == cli(f"{command} --target 1e-5").out
    assert "--reliability" in cli(f"{command} --target 99.999%").err
    assert "Lowest SNR" in cli("optimize --los 0,0 --budget 5 --reliability 99.9% --lowest-snr").out


@pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")
def test_the_note_on_a_curve_that_rises_is_given_once():
    curve = arq.ErrorCurve([0, 5, 10, 20], [0.5, 0.01, 0.02, 1e-5], snr_db=5)
    optimum = arq.lowest_snr([curve] * 2, 5, 1e-9).optimum
    assert optimum.note.count("rises") == 1 and optimum.note == "; ".join(optimum.notes)


@pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")
def test_a_curve_that_ends_in_zeros_asks_for_its_number_of_blocks():
    curve = arq.ErrorCurve([0, 5, 10, 15], [0.9, 0.3, 0, 0], snr_db=0)
    with pytest.raises(arq.InfeasibleError, match="number of blocks"):
        arq.lowest_snr([curve] * 2, 4, 1e-3)
