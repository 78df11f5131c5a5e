"""Antennas, slow fading, combining and bursts, against worked values and against mpmath."""

import pickle
from fractions import Fraction
from functools import cache

import mpmath
import oracle
import pytest
from support import LOS

import symbolic_arq as arq
from symbolic_arq.model.links import to_link
from symbolic_arq.numerics.balls import precision

mp = mpmath.mp.clone()
mp.dps = 60
CHASE, SLOW = {"combining": "chase"}, {"fading": "slow"}
BURSTY = [arq.Gilbert("1/10", 2), arq.Gilbert("1/5", 4), arq.Gilbert("1/20", 2)]


def five_hops(**settings):
    return [arq.Rician(los=c, snr_db=10, **settings) for c in LOS]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"antennas": 2}, "6.9945772089713099992e-8"),
        (SLOW, "0.26667479565241203786"),
        (CHASE, "2.2440513903226991113e-4"),
        (SLOW | CHASE, "0.077287233732770076820"),
    ],
)
def test_worked_values(settings, expected):
    assert str(arq.pdp(five_hops(**settings), [4, 2, 1, 3, 2], digits=20)) == expected


def test_worked_values_of_bursts():
    values = [arq.exact_pdp(BURSTY, [3, 2, 2], scheme=scheme) for scheme in oracle.SCHEMES]
    assert values == [Fraction(15719, 128000), Fraction(6143, 32000), Fraction(14657, 128000)]


def test_worked_optima():
    assert str(arq.optimize(five_hops(**CHASE), 12).pdp) == "4.05356439835403e-5"
    assert str(arq.optimize(five_hops(**SLOW, **CHASE), 12).pdp) == "0.0667932538944524"
    best = arq.optimize(BURSTY, 12).q
    assert (best, arq.exact_pdp(BURSTY, best)) == ((6, 5, 1), Fraction(6978131, 262144000))


@cache
def gains_below(link, branches, divisor):
    """Both tails of a sum of gains, as Poisson mixtures of incomplete gamma functions."""
    k = mp.mpf(0) if isinstance(link, arq.Nakagami) else mp.convert(link.k_factor)
    m = mp.convert(link.m) if isinstance(link, arq.Nakagami) else 1
    y = m * (1 + k) * (2 ** mp.convert(link.rate) - 1) / 10 ** (mp.convert(link.snr_db) / 10) / divisor
    weights = [mp.exp(-branches * k) * (branches * k) ** i / mp.factorial(i) for i in range(130 if k else 1)]
    return [
        mp.fsum(w * mp.gammainc(branches * m + i, *ends, regularized=True) for i, w in enumerate(weights))
        for ends in ((0, y), (y, mp.inf))
    ]


@pytest.mark.parametrize("settings", [CHASE, SLOW | CHASE])
@pytest.mark.parametrize(
    "make",
    [
        lambda **more: arq.Rician(los=0.5, snr_db=3, antennas=2, **more),
        lambda **more: arq.Rayleigh(snr_db=-25, **more),
        lambda **more: arq.Nakagami(0.7, snr_db=200, rate=2.5, antennas=3, **more),
    ],
)
def test_every_entry_of_a_table_has_its_own_accuracy(make, settings):
    link = make(**settings)
    with precision(128):
        table = link.ball_table(4, 128)
        fail, succeed = table.fail, table.succeed
    before = [mp.one, mp.zero]
    for n in range(1, 5):
        after = gains_below(link, *((link.antennas, n) if "fading" in settings else (link.antennas * n, 1)))
        step = before[0] - after[0] if after[0] < 0.5 else after[1] - before[1]
        for ball, expected in ((fail[n], after[0]), (succeed[n], step)):
            assert ball.rel_accuracy_bits() >= 126
            assert abs(mp.mpf(ball.mid().str(50, radius=False)) / expected - 1) < 1e-36
        before = after


def test_many_combined_attempts_need_no_table():
    with precision(128):
        value = arq.Rayleigh(snr_db=10, **CHASE).failure(100_000, 128)
    expected = mp.gammainc(100_000, 0, mp.mpf(1) / 10, regularized=True)
    assert abs(mp.mpf(value.mid().str(40, radius=False)) / expected - 1) < 1e-30


@pytest.mark.parametrize("fading", ["fast", "slow"])
def test_a_fixed_channel_decodes_when_enough_copies_have_arrived(fading):
    # It needs (2^2 - 1)/0.1 = 30 copies exactly, and two antennas bring two at a time.
    link = arq.Rician(los=1, snr_db=-10, rate=2, antennas=2, fading=fading, **CHASE)
    assert [arq.exact_pdp(link, [n]) for n in (14, 15)] == [1, 0]
    assert [arq.simulate(link, [n], packets=10).dropped for n in (14, 15)] == [10, 0]
    assert [arq.exact_pdp(link.at_snr("-10.000000000000000000001"), [n]) for n in (15, 16)] == [1, 0]


def test_floors():
    slow = arq.Rayleigh(snr_db=10, **SLOW)
    with precision(64):
        assert oracle.close(float(slow.floor(64)), arq.outage(slow), 1e-14)
        assert arq.Rayleigh(snr_db=10, **SLOW, **CHASE).floor(64).is_zero()
    links = [Fraction(1), Fraction(1, 2), BURSTY[0], arq.FailureLaw([0.5, 0.25]), slow]
    assert [to_link(link, "P").exact_floor() for link in links] == [1, 0, 0, Fraction(1, 4), None]


# Rician(los=0.5, snr_db=10), Rayleigh(snr_db=7, rate=2) and Nakagami(2.5, snr_db=3), from the first release.
RELEASED = (
    b"(lp0\nccopy_reg\n_reconstructor\np1\n(csymbolic_arq.model.channels.rician\nRician\np2\nc__builtin__\n"
    b"object\np3\nNtp4\nRp5\n(dp6\nVsnr_db\np7\ncfractions\nFraction\np8\n(I10\nI1\ntp9\nRp10\nsVrate\np11\n"
    b"g8\n(I1\nI1\ntp12\nRp13\nsVlos\np14\ng8\n(I1\nI2\ntp15\nRp16\nsbag1\n"
    b"(csymbolic_arq.model.channels.rician\nRayleigh\np17\ng3\nNtp18\nRp19\n(dp20\ng7\ng8\n(I7\nI1\ntp21\n"
    b"Rp22\nsg11\ng8\n(I2\nI1\ntp23\nRp24\nsg14\ng8\n(I0\nI1\ntp25\nRp26\nsbag1\n"
    b"(csymbolic_arq.model.channels.nakagami\nNakagami\np27\ng3\nNtp28\nRp29\n(dp30\ng7\ng8\n(I3\nI1\ntp31\n"
    b"Rp32\nsg11\ng8\n(I1\nI1\ntp33\nRp34\nsVm\np35\ng8\n(I5\nI2\ntp36\nRp37\nsba."
)


def test_released_pickles_load_and_give_the_same_values():
    links = pickle.loads(RELEASED)
    assert str(arq.pdp(links, [3, 2, 2], digits=25)) == "0.07234778232140362496978991"
    assert set(links) == {
        arq.Rician(0.5, snr_db=10),
        arq.Rayleigh(snr_db=7, rate=2),
        arq.Nakagami(2.5, snr_db=3),
    }
    assert repr(links) == (
        "[Rician(los=0.5, snr_db=10, rate=1), Rayleigh(snr_db=7, rate=2), Nakagami(m=2.5, snr_db=3, rate=1)]"
    )


def test_settings_show_in_reprs_and_survive_changes():
    link = arq.Rayleigh(snr_db=1, fading="SLOW", antennas="2")
    assert repr(pickle.loads(pickle.dumps(link))) == "Rayleigh(snr_db=1, rate=1, fading='slow', antennas=2)"
    half = Fraction(1, 2)
    assert link.replaced(los=half) == arq.Rician(half, snr_db=1, antennas=2, **SLOW)
    with pytest.raises(arq.InputError, match="los cannot be varied"):
        arq.Nakagami(2, snr_db=1).replaced(los=half)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"fading": "block"}, "kind of fading"),
        ({"combining": True}, "kind of combining"),
        ({"antennas": 1.5}, "antennas"),
        ({"antennas": 1025}, "limit"),
        ({"blocklength": 0}, "blocklength"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(arq.InputError, match=cause):
        arq.Rayleigh(snr_db=10, **settings)


def test_a_table_that_would_take_many_minutes_is_refused():
    with pytest.raises(arq.LimitError, match="Combining up to 100,000 attempts"):
        arq.pdp(arq.Rician(0.9, snr_db=-40, combining="chase"), [100_000])
