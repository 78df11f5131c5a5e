"""What a returned mpf prints, formats and compares as."""

import decimal
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import sympy

import symbolic_arq as arq
from symbolic_arq.numerics import binomial

RICIAN = arq.Rician(los=0.5, snr_db=10)  # its outage is 0.07334638735963496462571275…


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        ("", "1.0000063e-7"),
        ("14", "  1.0000063e-7"),
        ("*<14", "1.0000063e-7**"),
        (".3", "1.00e-7"),
        ("016", "00001.0000063e-7"),
        ("+", "+1.0000063e-7"),
        ("e", "1.000006e-7"),
        (".30e", "1.000006300000000000000000000000e-7"),
        (".9f", "0.000000100"),
        (".5%", "0.00001%"),
    ],
)
def test_formats_treat_the_value_as_a_number(spec, text):
    assert format(arq.pdp([0.1, 0.1], [7, 7]), spec) == text


def test_a_format_never_shows_an_unproven_digit():
    value = pickle.loads(pickle.dumps(arq.outage(RICIAN, digits=5)))
    assert (f"{value:.2}", f"{value:.20e}") == ("0.073", "7.33463873596349646257e-2")
    with pytest.raises(arq.InputError, match="not proven"):
        format(value, ".80e")


def test_a_format_keeps_a_bound_a_bound():
    result = pickle.loads(pickle.dumps(arq.evaluate(RICIAN, 1)))
    assert (f"{result.lower:.3e}", f"{result.upper:.2e}") == ("7.334e-2", "7.34e-2")
    assert (f"{result.pdp:.3e}", f"{result.pdp:.2e}") == ("7.335e-2", "7.33e-2")


@pytest.mark.parametrize("risk", [Fraction(1, 4), Fraction(1, 40), Fraction(1, 10**21)])
@pytest.mark.parametrize(("events", "trials"), [(0, 1), (1, 2), (1, 300), (7, 40), (150, 300), (299, 300)])
def test_interval_ends_are_the_exact_ones_rounded_outward(events, trials, risk):
    def at_most(count, p):
        return sum(math.comb(trials, k) * p**k * (1 - p) ** (trials - k) for k in range(count + 1))

    lower, upper = binomial.lower_bound(events, trials, risk), binomial.upper_bound(events, trials, risk)
    slack = Fraction(11, 10**6)
    assert at_most(events, upper) <= risk < at_most(events, upper * (1 - slack))
    if events:
        assert 1 - at_most(events - 1, lower) <= risk < 1 - at_most(events - 1, min(lower * (1 + slack), 1))


def test_a_tie_rounds_up_whatever_the_decimal_context():
    with decimal.localcontext(rounding=decimal.ROUND_DOWN, prec=1):
        assert f"{arq.pdp([0.5], [3]):.1e}" == "1.3e-1"


def test_only_a_value_that_ends_loses_its_zeros():
    assert str(arq.pdp([0.1, "1e-60"], [1, 1])) == "0.100000000000000"
    assert str(arq.pdp([0.1, 0], [1, 1])) == "0.1"


@pytest.mark.parametrize("target", [1e-6, 1e-3, Fraction(1, 10**6)])
def test_a_pdp_that_equals_its_target_meets_it(target):
    value = arq.optimize([0.1], target=target).pdp
    assert value <= target and value >= target and not value < target and not value > target
    assert target / 2 < value < 2 * target


def test_a_value_is_ordered_exactly_against_a_fraction():
    value = arq.outage(RICIAN)
    assert Fraction("0.07334638735963496462571") < value < Fraction("0.07334638735963496462572")


def test_numbers_from_other_libraries_keep_their_meaning():
    assert arq.exact_pdp(sympy.Float(0.30000000000000004), 1) == Fraction("0.30000000000000004")
    assert arq.exact_pdp(sympy.Float("1e-400"), 1) == Fraction(1, 10**400)
    assert arq.budget_for_deadline(np.timedelta64(1, "ms"), "40 us", "22.5us") == 16
    with pytest.raises(arq.InputError, match=r"evalf\(50\)"):
        arq.pdp(sympy.exp(-3), 1)
    with pytest.raises(arq.InputError, match="one number"):
        arq.Rician(los=np.array([0.1, 0.5]), snr_db=10)
