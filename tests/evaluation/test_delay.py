import pickle
from fractions import Fraction

import oracle
import pytest
from hypothesis import assume, given
from support import WORKED, chains, rician, schemes

import symbolic_arq as arq


@given(chains(), schemes)
def test_the_law_equals_the_oracle(chain, scheme):
    drops, expected = oracle.walk(*chain, scheme)
    assume(expected)
    law, delivered = arq.delay(*chain, scheme=scheme), sum(expected.values())
    assert law.pmf == expected
    assert law.pdp + sum(law.pmf.values()) == 1
    assert max(law.pmf) <= sum(chain[1])
    assert law.mean == sum(n * chance for n, chance in expected.items()) / delivered
    for deadline in range(sum(chain[1]) + 2):
        assert law.miss_probability(deadline) == sum(drops) + sum(
            c for n, c in expected.items() if n > deadline
        )
    for level in (Fraction(0), Fraction(1, 2), Fraction(99, 100), Fraction(1)):
        enough = [n for n in expected if sum(c for m, c in expected.items() if m <= n) >= level * delivered]
        assert law.quantile(level) == min(enough)


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
@pytest.mark.parametrize("snr_db", [0, 200])
def test_channels_keep_every_digit(scheme, snr_db):
    links, q = rician(snr_db), [4, 2, 1, 3, 2]
    drops, expected = oracle.walk([Fraction(str(arq.outage(link, digits=40))) for link in links], q, scheme)
    law = arq.delay(links, q, scheme=scheme, digits=25)
    assert law.pmf.keys() == expected.keys()
    assert all(oracle.close(law.pmf[n], expected[n], 1e-25) for n in expected)
    assert oracle.close(
        law.miss_probability(6), sum(drops) + sum(expected[n] for n in expected if n > 6), 1e-25
    )
    if snr_db == 200:
        assert (law.quantile(0.5), law.quantile(1 - Fraction(1, 10**30))) == (5, 6)


def test_no_delivery_has_no_delay():
    with pytest.raises(arq.InfeasibleError, match="hop 2"):
        arq.delay([0.1, 0.1], [1, 0])


def test_a_quantile_just_past_a_level():
    # The share within two attempts is below 2/3 by about 1e-2033.
    assert arq.delay(["1/2", arq.Rician(los=0.9999, snr_db=10)], q=[2, 1]).quantile("2/3") == 3


@pytest.mark.parametrize("links", [WORKED, rician(10)[:3]])
def test_latency_and_the_chance_of_missing_each_deadline(links):
    near = [Fraction(str(arq.outage(link, digits=40))) for link in links]
    drops, expected = oracle.walk(near, [3, 2, 2])
    law = arq.delay(links, [3, 2, 2], digits=20)
    assert law.miss_probabilities.keys() == expected.keys()
    for deadline, missed in law.miss_probabilities.items():
        assert oracle.close(missed, sum(drops) + sum(c for n, c in expected.items() if n > deadline), 1e-19)
    mean = sum(n * chance for n, chance in expected.items()) / sum(expected.values())
    assert oracle.close(law.mean_latency("125us"), mean / 8000, 1e-19)
    assert oracle.close(law.mean_latency(0.125), mean / 8, 1e-19)


@pytest.mark.parametrize("settings", [{"combining": "ir", "rate": 2}, {"shadowing_db": 6}])
def test_links_whose_digits_are_limited(settings):
    link = arq.Rayleigh(snr_db=5, **settings)
    near = [Fraction(str(arq.pdp(link, [n]))) for n in (1, 2, 3)]
    law, (_, expected) = arq.delay(link, [2, 2], digits=10), oracle.walk([near] * 2, [2, 2])
    assert all(oracle.close(law.pmf[n], expected[n], 1e-9) for n in expected)
    share = expected[2] / sum(expected.values())
    assert [law.quantile(share + Fraction(side, 10**9)) for side in (-1, 1)] == [2, 3]
    for function in (arq.delay, arq.pdp, arq.evaluate, arq.asymptote):
        with pytest.raises(arq.LimitError, match=r"hop 2 is limited to \d+ digits"):
            function([0.1, arq.Hop(0.1, ack_loss=link)], [2, 2], digits=501)


@pytest.mark.parametrize("link", [0.5, arq.Rayleigh(snr_db=3, combining="chase")], ids=repr)
def test_a_delay_can_come_back_from_another_process(link):
    result = arq.delay(link, [2, 1])
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.pmf, copy.quantile(0.5)) == (result.pmf, result.quantile(0.5))
