"""The user's own channel: an expression, a function, or a measured curve."""

import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import oracle
import pytest
import sympy as sp

import symbolic_arq as arq
from symbolic_arq.numerics.balls import precision

n, snr = sp.symbols("n snr")
RAYLEIGH = 1 - sp.exp(-1 / snr)
WEIBULL = 1 - sp.exp(-((sp.gamma(sp.Rational(5, 3)) / snr) ** sp.Rational(3, 2)))
POINTS = [8, 0, 4], [0.001, 0.5, 0.1]


@pytest.mark.parametrize("snr_db", [-40, 7.3, 400])
@pytest.mark.parametrize("settings", [{}, {"fading": "slow"}, {"fading": "slow", "combining": "chase"}])
@pytest.mark.parametrize(
    ("expr", "twin"),
    [
        (RAYLEIGH, lambda **more: arq.Rayleigh(**more)),
        (
            sp.lowergamma(sp.S(7) / 3, 7 / (3 * snr)) / sp.gamma(sp.S(7) / 3),
            lambda **more: arq.Nakagami("7/3", **more),
        ),
    ],
)
def test_an_expression_gives_the_built_in_channels_digits(expr, twin, settings, snr_db):
    links = arq.CustomChannel(expr, snr_db=snr_db, **settings), twin(snr_db=snr_db, **settings)
    ours, theirs = (arq.evaluate(link, [3, 1], digits=30) for link in links)
    assert (str(ours.per_hop), ours.note) == (str(theirs.per_hop), None)
    assert str(arq.asymptote(links[0], [3, 1])) == str(arq.asymptote(links[1], [3, 1]))


@pytest.mark.parametrize(
    "expr",
    [
        WEIBULL,
        1 - 2 / sp.sqrt(snr) * sp.besselk(1, 2 / sp.sqrt(snr)),
        1 - sp.erf(sp.sqrt(snr)),
        sp.Min(1, 2 / snr),
        sp.Piecewise((1, snr < 2), (sp.exp(2 - snr), snr < 100), (0, True)),
        sp.expint(2, snr) + sp.atan(1 / snr) / sp.pi + sp.uppergamma(sp.S(1) / 3, snr),
        sp.besseli(1, 1 / snr) * sp.besselj(0, 1 / snr) / sp.log(snr, 2) / sp.factorial(snr / 7),
    ],
)
def test_expressions_agree_with_sympy(expr):
    expected = expr.subs(snr, sp.Float(10, 80) ** sp.Rational(13, 10)).evalf(60)
    assert oracle.close(arq.outage(arq.CustomChannel(expr, snr_db=13), digits=40), str(expected), 1e-39)


def test_marcum_q_in_an_expression():
    link = arq.CustomChannel(1 - sp.marcumq(1, sp.sqrt(2), 2 / sp.sqrt(snr)), snr_db=10)
    assert str(arq.outage(link, digits=25)) == "0.07334638735963496462571275"


def test_a_rational_expression_gives_fractions_and_an_order():
    assert arq.exact_pdp(arq.CustomChannel(1 / (1 + snr), snr_db=10), [2]) == Fraction(1, 121)
    assert arq.asymptote(arq.CustomChannel(WEIBULL, snr_db=10), [2, 2]).order == 3
    assert arq.asymptote(arq.CustomChannel(sp.Min(1, 2 / snr), snr_db=10), [2]).coefficient == 4


def test_floats_and_estimates_say_so():
    with pytest.warns(arq.InputWarning, match="exact only for those floats"):
        link = arq.CustomChannel(lambda x: 1 - math.exp(-1 / x), snr_db=10)
    assert arq.exact_pdp(link, [1]) == Fraction(repr(1 - math.exp(-0.1)))
    assert "exactly 0" in arq.evaluate(link.at_snr(300), [1]).note
    with pytest.warns(arq.InputWarning, match="uses zeta, which has no enclosure"):
        link = arq.CustomChannel(sp.zeta(snr) - 1, snr_db=10)
    assert oracle.close(arq.outage(link), "0.000994575127818085337", 1e-14)
    assert "holds floats" in arq.evaluate(arq.CustomChannel(0.5 / snr, snr_db=3), [1]).note
    with pytest.warns(arq.InputWarning, match="gives floats"):
        arq.FailureLaw(lambda n: 0.5**n)


@pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")
def test_a_function_that_changes_is_not_served_from_a_cache():
    def outage(_):
        return level

    found = []
    for level in (0.5, 0.25):  # noqa: B007
        links = arq.CustomChannel(outage, snr_db=0), arq.FailureLaw(outage)
        found.append([arq.optimize([link], 1).pdp for link in links])
    assert found == [[0.5, 0.5], [0.25, 0.25]]


def test_the_snr_may_be_in_db():
    level = sp.Symbol("snr_dB")
    link = arq.CustomChannel(10 ** (-level / 10), snr_db=20, in_db=True)
    assert (arq.exact_pdp(link, [1]), arq.asymptote(link, [3]).order) == (Fraction(1, 100), 3)


def test_a_curve_is_interpolated_in_the_logarithm():
    curve = arq.ErrorCurve(*map(np.array, POINTS), snr_db=6)
    exact = [arq.exact_pdp(curve.at_snr(level), [1]) for level in (0, 4, 6, 8)]
    assert exact == [Fraction(1, n) for n in (2, 10, 100, 1000)]
    assert oracle.close(arq.outage(curve.at_snr(1)), 0.5 * 0.2**0.25, 1e-14)
    assert "interpolated" in arq.evaluate(curve, [1]).note
    assert pickle.loads(pickle.dumps(curve)) == curve
    levels = np.linspace(0, 8, 17)
    for level, value in zip(levels, arq.pdp_array([curve] * 2, [2, 1], snr_db=levels[:, None]), strict=True):
        assert oracle.close(value, arq.pdp(curve.at_snr(level), [2, 1]), 1e-12)


def test_a_curves_zeros_and_rises_are_noted():
    with pytest.warns(arq.InputWarning, match="leaves out 1 point"):
        curve = arq.ErrorCurve([0, 1, 2, 3], [0.5, 0.1, 0.2, 0], snr_db=2)
    assert "rises from 1 to 2 dB" in arq.evaluate(curve, [1]).note


def test_own_channels_in_sweeps_and_in_the_search_for_an_snr():
    custom, curve = arq.CustomChannel(RAYLEIGH, snr_db=0), arq.ErrorCurve(*POINTS)
    assert arq.lowest_snr([custom] * 2, 7, 1e-9).snr_db == 16.35
    assert arq.lowest_snr([curve], 2, 1e-4).snr_db == 6
    # A curve with no SNR of its own takes the chain's.
    rows = arq.sweep([curve, custom.at_snr(30)], snr_db=[4, 6], q=[2, 2]).rows
    expected = [arq.pdp([p, arq.Rayleigh(snr_db=level)], [2, 2]) for p, level in ((0.1, 4), (0.01, 6))]
    assert [str(row.pdp) for row in rows] == list(map(str, expected))
    with pytest.raises(arq.InputError, match="not extrapolated to 9 dB"):
        arq.sweep([curve], snr_db="0:9", q=[2])
    with pytest.raises(arq.InfeasibleError, match="8 dB"):
        arq.lowest_snr([curve], 2, 1e-9)


@pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: arq.CustomChannel("1/snr", snr_db=1), "Text is never evaluated"),
        (lambda: arq.CustomChannel(sp.Symbol("k") / snr, snr_db=1), "one symbol"),
        (lambda: arq.CustomChannel(2 / snr, snr_db=0), r"is 2\.0+, but a probability"),
        (lambda: arq.CustomChannel(sp.sqrt(1 - snr), snr_db=3), "not a real number"),
        (lambda: arq.CustomChannel(lambda x: -x, snr_db=0), r"lie in \[0, 1\]"),
        (lambda: arq.CustomChannel(lambda x: 1 / (x - 1), snr_db=0), "at 0 dB, raised ZeroDivisionError"),
        (lambda: arq.CustomChannel(lambda snr_db: 0.1, snr_db=0), "in_db=True"),
        (lambda: arq.CustomChannel(RAYLEIGH, snr_db=0, combining="chase"), "sum of gains"),
        (lambda: arq.CustomChannel(RAYLEIGH, snr_db=0, snr_range=(5, 9)), "from 5 to 9 dB"),
        (
            lambda: arq.pdp(arq.CustomChannel(snr / 9, snr_db=0, fading="slow", combining="chase"), [2]),
            "cannot rise",
        ),
        (lambda: arq.asymptote(arq.CustomChannel(sp.exp(-snr), snr_db=0), [1]), "no asymptote"),
        (lambda: arq.asymptote(arq.ErrorCurve(*POINTS, snr_db=0), [1]), "no asymptote"),
        (lambda: arq.pdp(arq.ErrorCurve(*POINTS), [1]), "no SNR of its own"),
        (lambda: arq.ErrorCurve(*POINTS, snr_db=-0.1), "not extrapolated"),
        (lambda: arq.ErrorCurve([0, 1], [0.5]), "2 SNRs but 1"),
        (lambda: arq.ErrorCurve([0, 0, 1], [0.5, 0.4, 0.1]), "two error rates at 0 dB"),
        (lambda: arq.ErrorCurve([0, 1], [0.5, 0]), "at least two"),
        (lambda: arq.ErrorCurve([0, 1], [50, 1]), "point 1"),
    ],
)
def test_bad_channels_are_refused(make, cause):
    with pytest.raises(arq.InputError, match=cause):
        make()


@pytest.mark.parametrize("snr_db", [-100, 3])
@pytest.mark.parametrize("shape", [lambda a, b: a + b * sp.exp(-snr), lambda a, b: 1 - a * b * sp.erf(snr)])
def test_a_float_in_an_expression_means_its_decimal_in_the_chance_of_success_too(shape, snr_db):
    floats, exact = shape(0.7, 0.3), shape(sp.Rational(7, 10), sp.Rational(3, 10))
    expected = (1 - exact.subs(snr, 10 ** sp.Rational(snr_db, 10))).evalf(40)
    (success,) = arq.delay(arq.CustomChannel(floats, snr_db=snr_db), [1], digits=30).pmf.values()
    assert oracle.close(success, str(expected), 1e-29)


def test_a_rounded_constant_may_take_an_expression_just_above_one():
    nakagami = sp.lowergamma(2.5, 2.5 / snr) / sp.gamma(2.5)
    result = arq.evaluate(arq.CustomChannel(nakagami, snr_db=-20), [2])
    assert result.pdp == 1 and "counts as 1" in result.note
    with pytest.raises(arq.InputError, match="just above 1"):
        arq.CustomChannel(1.000001 * nakagami, snr_db=-20)


@pytest.mark.parametrize("bit_error", [sp.erfc(sp.sqrt(snr)) / 2, 0.5 * (1 - sp.erf(sp.sqrt(snr)))])
def test_the_error_rate_of_many_bits_holds_at_high_snr(bit_error):
    link = arq.CustomChannel(1 - (1 - bit_error) ** 1000, snr_db=50)
    with mpmath.workdps(40):
        assert oracle.close(arq.outage(link, digits=20), 500 * mpmath.erfc(mpmath.sqrt(10**5)), 1e-19)


@pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")
@pytest.mark.parametrize(
    ("make", "cure"),
    [
        (lambda: arq.CustomChannel(lambda alpha: 1 + 2e-16, snr_db=0), "cap the value"),
        (lambda: arq.FailureLaw(lambda n: 0.3 - (0.1 + 0.2)), "cap the value"),
        (lambda: arq.FailureLaw([0.3, 0.1 + 0.2]), "cap the value"),
        (lambda: arq.FailureLaw(2**-snr), "Make it a function"),
    ],
)
def test_rounding_noise_and_expressions_in_n_get_their_own_cure(make, cure):
    with pytest.raises(arq.InputError, match=cure):
        make()


def test_an_exponential_tail_keeps_its_digits_at_any_snr():
    link = arq.CustomChannel(sp.erfc(sp.sqrt(snr)) / 2, snr_db=130)
    assert str(arq.outage(link)) == "2.70469661005314e-4342944819040"


def test_a_curve_that_ends_in_zeros_asks_for_the_number_of_blocks():
    with pytest.warns(arq.InputWarning, match="number of blocks"):
        curve = arq.ErrorCurve([0, 1, 2], [0.5, 0.1, 0])
    with pytest.raises(arq.InputError, match="number of blocks"):
        curve.at_snr(2)


# Rayleigh fading with Chase combining, as a user would write it.
OWN_CHASE = sp.Lambda((n, snr), sp.lowergamma(n, 1 / snr) / sp.gamma(n))


def test_a_lambda_of_n_and_the_snr_gives_the_built_in_channels_results():
    own, built_in = arq.FailureLaw(OWN_CHASE, snr_db=7), arq.Rayleigh(snr_db=7, combining="chase")
    assert isinstance(own, arq.FailureLaw) and isinstance(own, arq.Channel)
    assert pickle.loads(pickle.dumps(own)) == own != own.at_snr(8)
    ours, theirs = (arq.evaluate(link.at_snr(200), [3, 1], digits=30) for link in (own, built_in))
    assert (str(ours.per_hop), ours.note) == (str(theirs.per_hop), None)
    assert str(arq.asymptote(own, [3, 1])) == str(arq.asymptote(built_in, [3, 1]))
    assert arq.lowest_snr([own] * 2, 4, 1e-5).snr_db == arq.lowest_snr([built_in] * 2, 4, 1e-5).snr_db
    ours, theirs = (arq.pdp_array([link], [3, 1], snr_db=[[-5], [40]]) for link in (own, built_in))
    assert ours == pytest.approx(theirs, rel=1e-12, abs=0)


def test_a_function_of_n_and_the_snr_moves_with_the_snr_and_is_read_no_further_than_asked():
    asked = set()

    def law(n, snr):
        asked.add(n)
        return 1 / (1 + n * snr)

    with pytest.warns(arq.InputWarning, match="failure law's function works in floats"):
        link = arq.FailureLaw(law, snr_db=0)
    assert repr(link) == "FailureLaw(law, snr_db=0)"
    rows = arq.sweep([link], snr_db=[0, 10], q=[3]).rows
    assert [float(row.pdp) for row in rows] == pytest.approx([1 / 4, 1 / 31])
    assert arq.pdp_array([link], [3], snr_db=[[20]]) == pytest.approx([1 / 301])
    assert arq.lowest_snr([link], 3, 0.01).snr_db == math.ceil(1000 * math.log10(33)) / 100
    assert asked == {1, 2, 3}


def test_a_lambda_gives_fractions_where_it_can_and_proven_digits_elsewhere():
    link = arq.FailureLaw(sp.Lambda((n, snr), 1 / (1 + snr) ** n), snr_db=10)
    assert arq.exact_pdp(link, [3]) == Fraction(1, 1331)
    assert arq.exact_pdp(arq.FailureLaw(sp.Lambda(n, 1 / sp.factorial(n))), [3]) == Fraction(1, 6)
    assert (
        str(arq.pdp(arq.FailureLaw(sp.Lambda(n, 1 / sp.sqrt(n))), [2], digits=20)) == "0.70710678118654752440"
    )


def test_a_step_whose_leading_terms_cancel_is_of_a_higher_order():
    pieces = (2 * snr + 3) / (2 * (1 + snr) ** 2), 1 / (1 + snr), (1 + snr) ** -9
    law = sp.Piecewise((pieces[0] / 2, n < 2), (pieces[1] / 2, n < 3), (pieces[2] / 2, True))
    link = arq.FailureLaw(sp.Lambda((n, snr), law), snr_db=0)
    with precision(64):
        step = link.leading_weights(3, Fraction(0), 64).succeed[2]
    assert (step.order, step.coefficient) == (2, 0.25)


@pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: arq.FailureLaw([0.5], snr_db=0), "function of n and the linear SNR"),
        (lambda: arq.FailureLaw(1 / (n + snr), snr_db=0), "sympy.Lambda"),
        (lambda: arq.FailureLaw(OWN_CHASE), "needs the link's SNR"),
        (lambda: arq.FailureLaw(sp.Lambda(n, 1 / n), snr_db=0), "two variables"),
        (lambda: arq.FailureLaw(lambda n: 0.5, snr_db=0), "at n = 1 and 0 dB, raised TypeError"),
        (lambda: arq.FailureLaw(lambda n, snr_db: 0.5, snr_db=0), "given the linear SNR"),
        (lambda: arq.FailureLaw(sp.Lambda((n, snr), 2 * n / snr), snr_db=0), "but a probability"),
        (lambda: arq.pdp(arq.FailureLaw(lambda n, snr: n / 9, snr_db=0), [2]), "cannot rise"),
        (
            lambda: arq.pdp_array([arq.FailureLaw(sp.Lambda((n, snr), n / snr), snr_db=9)], [2], snr_db=[9]),
            "cannot rise",
        ),
        (lambda: arq.asymptote(arq.FailureLaw(lambda n, snr: 0.5, snr_db=0), [1]), "no asymptote"),
        (lambda: arq.CustomChannel(RAYLEIGH, snr_db=0, fading="slow", combining="ir"), "other rates"),
    ],
)
def test_bad_laws_of_n_and_the_snr_are_refused(make, cause):
    with pytest.raises(arq.InputError, match=cause):
        make()
