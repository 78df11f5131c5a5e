"""`pdp_array` against the oracle, and against the proven digits of `pdp`."""

import math
import tracemalloc
from fractions import Fraction

import mpmath
import numpy as np
import oracle
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import LOS, WORKED, any_schemes, as_links, as_scheme, chains, laws, module, probabilities, rician

import symbolic_arq as arq
from symbolic_arq.evaluation.arrays.batch import Batch
from symbolic_arq.numerics.floats.errors import decimal_error

Q = [4, 2, 1, 3, 2]
RULE = arq.SharingRule(lambda hop, own, borrowed, used: (own + borrowed - used) % 3)
SCHEMES = [*oracle.SCHEMES, "counter:1", RULE]
SMALLEST = np.finfo(float).tiny


def assert_proven(value, logarithm, links, q, scheme="semi-cumulative"):
    """Both to 1e-12 of themselves, or of the smallest normal float."""
    true = arq.pdp(links, q, scheme=scheme, digits=20)
    if true > 0.999:  # the logarithm needs the digits of 1 − PDP
        true = arq.pdp(links, q, scheme=scheme, digits=20 - round(math.log10(abs(logarithm) + SMALLEST)))
    with mpmath.workdps(400):
        assert abs(value - true) <= 1e-12 * max(true, SMALLEST), links
        true = mpmath.log10(true)
        assert logarithm == true or abs(logarithm - true) <= 1e-12 * max(-true, SMALLEST), links


def check_snrs(links, q, snr_db, scheme="semi-cumulative"):
    """Each hop's first channel is given at 0 dB."""
    snr_db = np.reshape(snr_db, (-1, 1))
    values, logarithms = (arq.pdp_array(links, q, snr_db, log10, scheme=scheme) for log10 in (False, True))
    for (level,), value, logarithm in zip(snr_db, values, logarithms, strict=True):
        assert_proven(value, logarithm, [raised(link, Fraction(str(level))) for link in links], q, scheme)


def raised(link, gain_db):
    if isinstance(link, arq.Hop):
        parts = (raised(part, gain_db) for part in (link.link, link.ack_loss))
        return arq.Hop(*parts, link.false_ack, link.attempt_limit)
    if isinstance(link, arq.ErrorCurve):
        return link.at_snr(gain_db)
    return link.at_snr(link.snr_db + gain_db) if isinstance(link, arq.Channel) else link


def check_outages(outages, q, scheme="semi-cumulative"):
    values, logarithms = (arq.pdp_array(outages, q, log10=log10, scheme=scheme) for log10 in (False, True))
    for chain, value, logarithm in zip(outages, values, logarithms, strict=True):
        assert_proven(value, logarithm, chain, q, scheme)


@pytest.fixture
def floats_only(monkeypatch):
    """Otherwise the proven path might be compared with itself."""
    monkeypatch.delattr(Batch, "_proven")
    monkeypatch.delattr("symbolic_arq.evaluation.arrays.float_laws._from_balls")


@given(chains(max_hops=5, outages=st.one_of(laws, probabilities)), any_schemes)
@settings(max_examples=30)
def test_any_law_and_rule_agree_with_the_oracle(chain, scheme):
    links, q = chain
    value = arq.pdp_array(as_links(links), q, scheme=as_scheme(scheme))
    assert oracle.close(value, oracle.pdp(links, q, scheme), 1e-13)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_outages_from_zero_to_one(scheme, floats_only):
    draw = np.random.default_rng(1)
    small = 10 ** -(draw.random((12, 1)) * draw.uniform(150, 200, (12, 5)))
    large = 1 - 10 ** -draw.uniform(0, 15, (8, 5))
    edges = [[0] * 5, [1] * 5, [0, 0, 0.5, 0, 0], [0.1, 1, 0, 0, 0], [0.3] * 5, [1e-77, 0, 0, 0, 0]]
    check_outages(np.vstack([small, large, edges]), Q, scheme)


def test_the_logarithm_of_a_pdp_within_1e_300_of_one(floats_only):
    check_outages(np.full((1, 20), 1 - 1e-15), [1] * 20)


@pytest.mark.parametrize(
    ("outages", "q"),
    [
        ([[0.9999, 0.99999], [0.3, 0.2]], [10**6, 10**6]),
        ([[0.7, 0.71], [0.99, 0.9]], [1900, 1900]),
        ([[0.1] * 2100], [5] * 2100),
        ([[3e-320, 1e-320]], [1, 2]),
    ],
)
def test_outages_whose_last_bit_matters(outages, q):
    check_outages(np.array(outages), q)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_rician_chains_at_every_snr(scheme, floats_only):
    check_snrs(rician(0), Q, [-100, -17.3, -9.1, -1.7, 0, 3.3, 10, 40, 333.3, 1000], scheme)


@pytest.mark.parametrize("rate", [1, 5.5])
@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        *(("k_factor", k) for k in (0, 1e-9, 30, 105, 120, 10**6)),
        *(("m", m) for m in (0.5, 7.3, 219, 221.5, 10**4)),
    ],
)
def test_both_tails_of_steep_and_flat_channels(kind, shape, rate, floats_only):
    link = (arq.Nakagami if kind == "m" else arq.Rician)(**{kind: shape}, snr_db=0, rate=rate)
    deviations = np.array([-31.1, -8.2, -2.1, -0.3, 0.1, 1.9, 7.7, 21.3, 35.9, 60.1])
    levels = 10 * math.log10(2**rate - 1) + deviations * min(0.9, 5 / math.sqrt(1 + shape))
    check_snrs([link], [1], [*levels, 77.7])


@pytest.mark.parametrize("feedback", [{}, {"ack_loss": 0.1}])
def test_many_attempts_on_a_steep_channel(feedback):
    """In floats alone, the outage's error grows past 1e-12 at most of these SNRs."""
    rician, nakagami = arq.Rician(k_factor=100, snr_db=0, rate=2), arq.Nakagami(219, snr_db=0, rate=2)
    check_snrs([arq.Hop(rician, **feedback)], [900], [4.5, 4.773, 4.819])
    check_snrs([arq.Hop(nakagami, **feedback)], [900], [4.664, 4.695])


@pytest.mark.parametrize("scheme", SCHEMES)
def test_feedback_whose_channels_move_with_the_snr(scheme, floats_only):
    data, acks = arq.Rician(0.5, snr_db=0, combining="chase"), arq.Rayleigh(snr_db=-4.3)
    links = [
        arq.Hop(data, acks, "1e-200", 4),
        arq.Hop(0.01, arq.Rayleigh(snr_db=0, fading="slow")),
        arq.Hop(arq.Nakagami(2, snr_db=0), arq.Gilbert(0.1, 3), attempt_limit=3),
        arq.Hop("1e-100", 0.2, 0.001),
    ]
    check_snrs([links[0], *links[2:]], [3, 1, 2], [-10, 0.7, 20, 90], scheme)
    check_snrs(links[1:], [3, 2, 2], [-30, 0.7, 20], scheme)


def test_a_steep_channel_of_acks_at_an_offset():
    link = arq.Hop(arq.Rician(1, snr_db=0), ack_loss=arq.Rician(k_factor=10**6, snr_db=-40.1))
    check_snrs([link, Fraction(1, 10**200)], [2, 1], [40.1564, 40.1907, 40.2079])


def test_acks_on_a_channel_that_does_not_fade_are_lost_at_a_lower_snr():
    links = [arq.Hop(0.5, ack_loss=arq.Rician(1, snr_db=10)), 0.5]
    assert arq.pdp_array(links, [2, 1], [[-1], [1]]).tolist() == [0.625, 0.5]


@pytest.mark.parametrize("scheme", ["semi-cumulative", RULE])
@pytest.mark.parametrize(
    "options",
    [
        {"antennas": 4},
        {"fading": "slow"},
        {"combining": "chase", "antennas": 2},
        {"combining": "chase", "fading": "slow"},
    ],
)
def test_antennas_slow_fading_and_combining(options, scheme, floats_only):
    links = [arq.Rician(0.95, snr_db=0, **options), arq.Nakagami(1.5, snr_db=0, **options)] * 2
    check_snrs(links, [3, 0, 2, 2], [-20.5, -6.1, 2.2, 15, 300], scheme)


@pytest.mark.parametrize(
    ("link", "levels"),
    [
        (arq.Rician(0.5, snr_db=0, blocklength=200), [-7.5, 10, 500]),
        (arq.Rician(0.99, snr_db=0, blocklength=20, antennas=2), [-4, 5.5]),
        (arq.Nakagami(0.5, snr_db=0, rate=0.1, blocklength=1), [-3, 30]),
        (arq.Nakagami(40, snr_db=0, rate=4, blocklength=10**6), [11, 25]),
    ],
)
def test_short_packets(link, levels, floats_only):
    check_snrs([link], [2], levels)


@pytest.mark.parametrize("scheme", ["semi-cumulative", "counter:1"])
def test_every_other_kind_of_link_in_one_chain(scheme):
    alpha = sympy.Symbol("alpha")
    links = [
        arq.CustomChannel(1 - sympy.exp(-(alpha**-2)), snr_db=0),
        arq.CustomChannel(1 / (1 + alpha), snr_db=0, fading="slow", combining="chase"),
        arq.ErrorCurve([-5, 0, 4, 30], [1, 1, 0.1, 1e-9]),
        arq.Rician(1, snr_db=0, combining="chase"),
        arq.Rician(1, snr_db=0, blocklength=100),
        arq.GilbertElliott([[0.9, 0.1], [0.5, 0.5]], [1e-6, 1e-4]),
        arq.Gilbert(1e-7, 2),
        arq.Trace("1110011111011111"),
        1e-3,
    ]
    check_snrs(links, [2, 2, 3, 2, 1, 2, 2, 9, 3], [-3, 0, 0.01, 2.5, 2.5, 29], scheme)
    check_snrs(links[:3], [2, 2, 3], [0.01, 2.5, 29, 30], scheme)


def test_a_channel_that_does_not_fade():
    values = arq.pdp_array(arq.Rician(1, snr_db=0), [1], [[-1], [-1e-12], [0], [1e-12], [1]])
    assert values.tolist() == [1, 1, 0, 0, 0]


def test_links_q_and_snrs_broadcast():
    links = [rician(0), [arq.Gilbert(0.1, 2), *rician(0)[1:]]]
    q = np.array([Q, [2] * 5, Q])[:, None]
    snr_db = np.random.default_rng(2).uniform(0, 20, (2, 1, 1, 5))
    values = arq.pdp_array(links, q, snr_db)
    assert values.shape == (2, 3, 2)
    for i, j, k in np.ndindex(values.shape):
        levels = zip(links[k], snr_db[i, 0, 0], strict=True)
        moved = [link.at_snr(level) if isinstance(link, arq.Channel) else link for link, level in levels]
        assert oracle.close(values[i, j, k], arq.pdp(moved, q[j, 0]), 1e-13)


def test_one_chain_and_none():
    value = arq.pdp_array(rician(10), Q)
    assert isinstance(value, np.float64)
    assert oracle.close(value, Fraction("9.14207266554113930772e-4"), 1e-14)
    assert oracle.close(arq.pdp_array(rician(0), Q, 10), value, 1e-14)
    assert arq.pdp_array(np.empty((0, 5)), Q).shape == arq.pdp_array(rician(0), Q, np.empty((0, 1))).shape
    assert arq.pdp_array(0.5, [1, 1]) == 0.75


def test_chunks_keep_the_order_and_little_memory():
    outages = np.random.default_rng(3).random(1000)
    view = np.broadcast_to(outages[:, None], (1500, 1000, 2))
    tracemalloc.start()
    values = arq.pdp_array(view, 1, scheme="non-cooperative")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert np.abs(values / (outages * (2 - outages)) - 1).max() < 1e-14
    assert peak < 1.5 * values.nbytes


@pytest.mark.parametrize(
    "links",
    [WORKED, "0.1,0.2,0.05", ["10%", "1/5", 0.05], [WORKED], np.float32([0.1, 0.2, 0.05]), iter(WORKED)],
)
def test_every_kind_of_number_means_what_it_does_in_pdp(links):
    np.testing.assert_allclose(arq.pdp_array(links, "3,2,2"), 0.0041131, rtol=1e-14)


def test_frames_and_series_are_read_by_meaning_or_refused():
    pandas, outages = module("pandas"), [0.1, 0.2, 0.05]
    for links in (pandas.Series(outages, [7, 3, 5]), pandas.DataFrame(outages)):
        np.testing.assert_allclose(arq.pdp_array(links, pandas.Series([3, 2, 2])), 0.0041131, rtol=1e-14)
    with pytest.raises(arq.InputError, match="to_numpy"):
        arq.pdp_array(pandas.DataFrame([outages, outages]), 2)
    with pytest.raises(arq.InputError, match="chains or hops"):
        arq.pdp_array(rician(0), Q, pandas.DataFrame({"snr_db": range(5)}))


def test_one_snr_in_place_of_unequal_ones_is_noted():
    links = [arq.Rician(los, snr_db=hop) for hop, los in enumerate(LOS)]
    with pytest.warns(arq.InputWarning, match="own SNRs"):
        assert arq.pdp_array(links, Q, [[10]]) == arq.pdp_array(rician(0), Q, [[10]])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[0.1, np.nan]], 2), "finite"),
        (([[0.1, 1.5]], 2), r"\[0, 1\], not 1.5"),
        (([[0.1, 0.2], [0.1]], 2), "different lengths"),
        (([[0.1, None]], 2), "must be a number"),
        (([[0.1j]], 2), "must be a"),
        (({0.1, 0.2}, 2), "set"),
        ((np.ma.masked_less([[0.1, 0.2]], 0.15), 2), "masked"),
        (([[0.1, 0.2]], [1, 2, 3]), r"links \(1, 2\), q \(3,\)"),
        (([0.1, 0.2], [[1, 2.5], [1, 3]]), "whole number"),
        (([0.1, 0.2], [[1, -1]]), "whole number"),
        ((np.empty((3, 0)), 2), "number of hops"),
        (([0.1, 0.2], 2, [10, 10]), "do not depend on the SNR"),
        (([arq.Gilbert(0.1, 2)], 2, [10]), "do not depend on the SNR"),
        ((rician(0), Q, np.arange(40)), r"snr_db\[..., None\]"),
        ((rician(0), Q, [[10], [-np.inf]]), "finite"),
        ((rician(0), Q, [[10], [1001]]), "1001"),
        ((rician(0), Q, [[True]]), "real numbers"),
        ((arq.ErrorCurve([0, 4], [0.5, 0.1]), 2, [[5]]), "not extrapolated"),
        ((rician(0), Q, None, "non-cooperative"), "scheme="),
        ((np.zeros((10**5, 1, 1)), np.ones((10**5, 1))), "past the limit"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(arq.InputError, match=cause):
        arq.pdp_array(*arguments)


def test_the_error_of_a_float_against_the_decimal_that_it_prints_as():
    draw = np.random.default_rng(4)
    values = np.r_[draw.uniform(-100, 1000, 300), draw.random(300).round(9), 1 - 0.5 ** np.arange(1, 54)]
    true = [float(Fraction(repr(value)) - Fraction(value)) for value in values.tolist()]
    assert np.abs((decimal_error(values) - true) / np.spacing(values)).max() < 1e-9


def test_the_labels_of_a_series_count_as_they_do_in_pdp():
    series = module("pandas").Series
    with pytest.warns(arq.InputWarning, match="named 'pdr'"):
        arq.pdp_array(series([0.9, 0.8], name="pdr"), [2, 2])
    assert arq.pdp_array(series({"outage": 0.1, "mean_burst": 4}), [2]) == pytest.approx(0.075, rel=1e-14)


@pytest.mark.parametrize(
    ("outage", "options", "in_floats"),
    [
        (lambda x: 1 - sympy.exp(-((0.9 / x) ** (4 / 3))), {}, 0.7),
        (lambda x: 1 - sympy.exp(-(10 ** (-x / 10))), {"in_db": True, "fading": "slow"}, 0.7),
        (lambda x: sympy.log(1 + x) / x, {}, 0.7),
        (lambda x: (1 - sympy.sqrt(x / (1 + x))) / 2, {}, 0.2),  # cancels at high SNR
        (lambda x: 1 - (1 - 1 / (2 + x)) ** 100, {}, 0.5),
    ],
)
def test_an_expression_is_taken_in_floats_where_they_are_accurate(outage, options, in_floats):
    link = arq.CustomChannel(outage(sympy.Symbol("x")), snr_db=0, **options)
    levels = np.linspace(-15, 70, 24)
    expected = [float(arq.pdp(link.at_snr(level), [3, 2], digits=17)) for level in levels]
    np.testing.assert_allclose(arq.pdp_array(link, [3, 2], levels[:, None]), expected, rtol=1e-13)
    with np.errstate(all="ignore"):
        assert np.isfinite(link.float_tails(1, levels).lower.floats()).mean() > in_floats


def test_an_expression_that_is_no_probability_is_refused():
    with pytest.raises(arq.InputError, match=r"at -3 dB is 1\.99"):
        arq.pdp_array(arq.CustomChannel(1 / sympy.Symbol("x"), snr_db=10), [2], [[10], [-3]])


@pytest.mark.parametrize("short", [np.float32, np.float16])
def test_a_short_float_among_others_means_the_decimal_that_it_prints_as(short):
    rows = [[short(0.1), 0.2], np.array([0.1, 0.2], short), [0.1, 0.2]]
    for links in (rows[0], rows):
        np.testing.assert_allclose(arq.pdp_array(links, [3, 2]), 0.00352, rtol=1e-14)
    first, second = arq.pdp_array(rician(0)[:2], [3, 2], [[short(10.1), 3.3], [10.1, 3.3]])
    assert first == second


@pytest.mark.parametrize(
    "link",
    [
        arq.Rician(0.5, snr_db=0, rate=2, combining="ir", fading="slow"),
        arq.Nakagami(2, snr_db=0, rate=2, combining="ir"),
        arq.Rayleigh(snr_db=0, shadowing_db=4),
        arq.Rayleigh(snr_db=0, blocklength=200, combining="chase", fading="slow"),
        arq.FailureLaw(
            sympy.Lambda(sympy.symbols("n snr"), sympy.sympify("1 / (1 + n * snr) ** n")), snr_db=0
        ),
        arq.FailureLaw(lambda n, snr: Fraction(1, 1 + n * round(snr)), snr_db=0),
    ],
)
def test_harq_shadowing_and_a_law_of_the_snr(link):
    check_snrs([link, arq.Hop(link, ack_loss=0.1)], [2, 1], [3.3, 30])
