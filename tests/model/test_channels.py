import csv
from fractions import Fraction

import mpmath
import oracle
import pytest
from flint import arb
from support import shared_data

import symbolic_arq as arq
from symbolic_arq.numerics import marcum
from symbolic_arq.numerics.balls import precision

mp = mpmath.mp.clone()
mp.dps = 60


def test_marcum_q_matches_the_boost_table_in_both_tails():
    with shared_data("marcum/noncentral_chi_squared.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 3200
    for number, row in enumerate(rows):
        arguments = Fraction(row["df"]) / 2, mp.sqrt(row["lambda"]), mp.sqrt(row["x"])
        # The larger tail is 1 minus the smaller, so a sample of it is enough.
        for tail in sorted(["cdf", "complement"], key=lambda name: float(row[name]))[
            : 1 if number % 16 else 2
        ]:
            assert oracle.close(
                arq.marcum_q(*arguments, complement=tail == "cdf", digits=40), row[tail], 1e-38
            ), row


@pytest.mark.parametrize(
    ("los", "snr_db", "expected"),
    [
        (0.5, 10, "0.07334638735963496462571275"),
        (0.99, 30, "2.401543754981408823601101e-43"),
        (0.999, 20, "1.281213822444543753546732e-354"),
        (0.9999, 10, "1.388572021469993320015298e-2033"),
    ],
)
def test_deep_tail_outage(los, snr_db, expected):
    assert str(arq.outage(arq.Rician(los=los, snr_db=snr_db), digits=25)) == expected


def small_tail_by_quadrature(k, snr_db):
    """Integrate the Rician density away from the threshold, where it falls."""
    a, b = mp.sqrt(2 * mp.mpf(k)), mp.sqrt(2 * (1 + mp.mpf(k)) / mp.mpf(10) ** (mp.mpf(snr_db) / 10))
    lower = b * b < a * a + 2

    def density(x):
        return x * mp.exp(-(x * x + a * a) / 2) * mp.besseli(0, a * x)

    scale = 1 / (1 + abs(a - b))
    span = min(b, 160 * scale) if lower else 160 * scale
    sign = -1 if lower else 1
    peak = density(b)
    cuts = [0, 0.02, 0.06, 0.2, 0.5, 1]
    return lower, peak * span * mp.quad(
        lambda t: density(b + sign * span * t) / peak, cuts, method="gauss-legendre"
    )


@pytest.mark.parametrize("k", [0, 0.001, 3, 400, 100_000])
@pytest.mark.parametrize("snr_db", [-30, -1, 0, 0.1, 3, 60, 300])
def test_both_tails_across_the_range_match_quadrature(k, snr_db):
    with mp.workdps(36):
        lower, expected = small_tail_by_quadrature(str(k), str(snr_db))
    # The second link always fails, so its drop is the first link's chance of success.
    tails = arq.evaluate([arq.Rician(k_factor=k, snr_db=snr_db), 1], [1, 1], digits=25).per_hop
    assert abs(mp.mpf(tails[0 if lower else 1]) / expected - 1) < 1e-24


@pytest.mark.parametrize(
    ("order", "centre", "y"), [(1, 3, 2), (1, 900, 400), (1, 900, 880), (2.5, 700, 1500)]
)
def test_a_series_cut_short_still_encloses_the_value(order, centre, y):
    with precision(400):
        true = marcum.marcum_tails(Fraction(order), arb(centre), arb(y), 400)
        rough = marcum.marcum_tails(Fraction(order), arb(centre), arb(y), 4)
        assert all(wide.contains(narrow) for wide, narrow in zip(rough, true, strict=True))
        assert min(wide.rel_accuracy_bits() for wide in rough) < 100


@pytest.mark.parametrize(("order", "centre", "y"), [(2.5, 900, 800), (2.5, 700, 900)])
def test_the_terms_before_the_window_are_bounded(order, centre, y, monkeypatch):
    """A window that starts late skips far more than the rounding errors could cover."""
    with precision(200):
        true = marcum.marcum_tails(Fraction(order), arb(centre), arb(y), 200)
        window_start = marcum._window_start
        monkeypatch.setattr(marcum, "_window_start", lambda *values: window_start(*values[:-1], -30))
        rough = marcum.marcum_tails(Fraction(order), arb(centre), arb(y), 200)
        assert all(wide.contains(narrow) for wide, narrow in zip(rough, true, strict=True))
        assert 5 < min(wide.rel_accuracy_bits() for wide in rough) < 40


@pytest.mark.parametrize(("order", "a", "b"), [(3, 40, 12), (12, 14, 60)])
def test_the_bessel_series_of_a_whole_order_agrees_with_the_double_series(order, a, b):
    with precision(128):
        assert marcum._bessel_series_is_shorter(order, arb(a * a) / 2, arb(b * b) / 2, 128)
    values = (arq.marcum_q(m, a, b, complement=b < a) for m in (order, order + Fraction(1, 10**30)))
    assert oracle.close(*values, 1e-14)


def test_marcum_q_of_a_large_order():
    terms = (
        mp.gammainc(12000.25 + i, 155**2 / 2, regularized=True) / 2**i / mp.factorial(i) for i in range(25)
    )
    assert oracle.close(arq.marcum_q(12000.25, 1, 155, digits=25), mp.fsum(terms) / mp.sqrt(mp.e), 1e-24)


@pytest.mark.parametrize("arguments", [(1_000_000.25, 1, 1), (1, 2e9, 0), (1, 0, 2e9), (1, 1e5, 1e5)])
def test_marcum_q_past_a_limit(arguments):
    with pytest.raises(arq.LimitError, match="limit"):
        arq.marcum_q(*arguments)


@pytest.mark.parametrize("m", [0.5, 1, 2.5, 400])
@pytest.mark.parametrize("snr_db", [-5, 4.7, 40, 300])
def test_nakagami_is_the_incomplete_gamma_function(m, snr_db):
    expected = mp.gammainc(m, 0, m * 3 / mp.mpf(10) ** (mp.mpf(str(snr_db)) / 10), regularized=True)
    assert oracle.close(arq.outage(arq.Nakagami(m, snr_db=snr_db, rate=2), digits=40), expected, 1e-40)


def test_rayleigh_three_ways():
    links = arq.Rayleigh(snr_db=7), arq.Rician(los=0, snr_db=7), arq.Nakagami(1, snr_db=7)
    assert {str(arq.outage(link, digits=40)) for link in links} == {
        mp.nstr(-mp.expm1(-(10 ** mp.mpf("-0.7"))), 40)
    }


@pytest.mark.parametrize(
    ("snr_db", "rate", "expected"), [(0, 1, 0), ("-1e-60", 1, 1), (4.77, 2, 1), (4.78, 2, 0)]
)
def test_a_fixed_channel_always_or_never_fails(snr_db, rate, expected):
    assert arq.exact_pdp(arq.Rician(los=1, snr_db=snr_db, rate=rate), [1]) == expected


def test_marcum_q_at_the_edges():
    assert (arq.marcum_q(2.5, 3, 0), arq.marcum_q(2.5, 3, 0, complement=True)) == (1, 0)
    assert oracle.close(
        arq.marcum_q("1e-30", 0, "1e-20"), mp.gammainc("1e-30", "5e-41", regularized=True), 1e-15
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: arq.Rician(snr_db=1), "either los or k_factor"),
        (lambda: arq.Rician(los=1.1, snr_db=1), "LOS"),
        (lambda: arq.Rician(k_factor=-1, snr_db=1), "K-factor"),
        (lambda: arq.Rayleigh(snr_db=1, rate=0), "rate"),
        (lambda: arq.Nakagami(0.4, snr_db=1), "Nakagami"),
        (lambda: arq.marcum_q(0, 1, 1), "order"),
        (lambda: arq.exact_pdp(arq.Rayleigh(snr_db=1), [1]), "not a fraction"),
    ],
)
def test_bad_channels_are_refused(make, cause):
    with pytest.raises(arq.InputError, match=cause):
        make()
