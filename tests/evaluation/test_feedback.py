"""Lost ACKs, false ACKs and attempt limits, against the oracle, which sends each ACK."""

import math
import pickle
from fractions import Fraction
from itertools import product

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import WORKED, any_schemes, as_links, as_scheme, chains, laws, probabilities

import symbolic_arq as arq
from symbolic_arq import Hop
from symbolic_arq.numerics.balls import ball, precision

plain = st.one_of(laws, probabilities)
hops = st.builds(
    oracle.Hop,
    plain,
    ack_loss=st.one_of(st.just(0), plain),
    false_ack=st.one_of(st.just(0), probabilities),
    attempt_limit=st.one_of(st.none(), st.integers(1, 5)),
)


def as_hops(links):
    return [
        Hop(*as_links(link[:2]), *link[2:]) if isinstance(link, oracle.Hop) else as_links([link])[0]
        for link in links
    ]


@given(chains(max_hops=4, outages=st.one_of(hops, hops, plain)), any_schemes)
@settings(max_examples=150)
def test_drops_delay_and_attempts_equal_the_oracle(chain, scheme):
    links, q = chain
    drops, delivered = oracle.walk(links, q, scheme)
    result = arq.evaluate(as_hops(links), q, scheme=as_scheme(scheme), digits=30)
    assert result.exact == sum(drops)
    assert all(oracle.close(ours, true, 1e-29) for ours, true in zip(result.per_hop, drops, strict=True))
    if not delivered:
        with pytest.raises(arq.InfeasibleError):
            arq.delay(as_hops(links), q, scheme=as_scheme(scheme))
        return
    law = arq.delay(as_hops(links), q, scheme=as_scheme(scheme))
    assert law.pmf == delivered
    assert list(law.attempts_per_hop) == oracle.attempts_per_hop(links, q, scheme)


@pytest.mark.parametrize(
    ("feedback", "values"),
    [
        ({"ack_loss": "1/10"}, ["545203/100000000", "54197/1250000", "18996367/4000000000"]),
        (
            {"false_ack": "1/1000"},
            ["0.0045105073657241041", "0.0436659772302675316", "0.003952292889031571575"],
        ),
        ({"attempt_limit": 3}, ["98587/10000000", "54197/1250000", "94141/10000000"]),
        (
            {"ack_loss": "1/10", "false_ack": "1/1000", "attempt_limit": 3},
            ["0.01100112256647205309", "0.0436659772302675316", "0.010396495424796364828"],
        ),
    ],
)
def test_worked_values(feedback, values):
    links = [Hop(outage, **feedback) for outage in WORKED]
    for scheme, value in zip(oracle.SCHEMES, values, strict=True):
        exact = arq.exact_pdp(links, [3, 2, 2], scheme=scheme)
        assert oracle.close(exact, value, 0 if "/" in value else 1e-18)
        assert oracle.close(arq.pdp(links, [3, 2, 2], scheme=scheme, digits=30), exact, 1e-29)


def test_the_bounded_retransmission_protocol():
    """PRISM's benchmark gives a chunk up unless its ACK arrives, so both losses count as the outage."""
    assert str(arq.pdp("0.0298", [3] * 16, scheme="non-cooperative", digits=9)) == "4.23333444e-4"


@given(chains(max_hops=4, outages=hops), st.integers(0, 3))
@settings(max_examples=40)
def test_the_schemes_keep_their_order_and_one_more_attempt_never_hurts(chain, place):
    links, q = as_hops(chain[0]), chain[1]
    semi, alone, fully = (arq.exact_pdp(links, q, scheme=scheme) for scheme in oracle.SCHEMES)
    assert fully <= semi <= alone
    assert arq.exact_pdp(links, [own + (hop == place) for hop, own in enumerate(q)]) <= semi


@pytest.mark.parametrize("scheme", ["fully-cumulative", "counter:4"])
def test_many_kinds_of_arrival_and_acks_in_bursts(scheme):
    """Balls take products of polynomials here."""
    bursts = [Fraction(1, 5) * Fraction(3, 4) ** n for n in range(40)]
    links = [oracle.Hop(WORKED[0], bursts, Fraction(1, 10**9)), oracle.Hop(bursts, WORKED[1], 0, 12)] * 2
    q = [12, 9, 0, 3]
    true = oracle.pdp(links, q, scheme)
    assert oracle.close(arq.pdp(as_hops(links), q, scheme=scheme, digits=40), true, 1e-39)
    assert arq.exact_pdp(as_hops(links), q, scheme=scheme) == true


@pytest.mark.parametrize("snr_db", [10, 900])
def test_channels_for_data_and_acks_keep_every_digit(snr_db):
    data, acks = arq.Rician(0.5, snr_db=snr_db, combining="chase"), arq.Rayleigh(snr_db=snr_db - 3)
    law = [Fraction(str(arq.pdp(data, [n], digits=200))) for n in range(1, 7)]
    twin = oracle.Hop(law, Fraction(str(arq.outage(acks, digits=200))), Fraction(1, 10**95), 5)
    link, q = Hop(data, acks, "1e-95", 5), [4, 1, 2]
    result, (drops, delivered) = arq.delay(link, q, digits=30), oracle.walk([twin] * 3, q)
    assert oracle.close(result.pdp, sum(drops), 1e-29)
    assert all(oracle.close(result.pmf[n], delivered[n], 1e-29) for n in delivered)
    means = zip(result.attempts_per_hop, oracle.attempts_per_hop([twin] * 3, q), strict=True)
    assert all(oracle.close(ours, true, 1e-29) for ours, true in means)


@pytest.mark.parametrize(
    "link",
    [
        arq.Gilbert(0.3, 4),
        arq.Gilbert(0.3, 1),
        arq.Trace("1100011101"),
        arq.Trace("1100011101", law="measured"),
        arq.Trace("0100010100", spacing=2),  # every other packet is lost, which gives a floor
    ],
)
def test_data_and_acks_whose_laws_have_geometric_tails(link):
    law, other = [arq.exact_pdp(link, [n]) for n in range(1, 16)], [Fraction(1, n + 1) for n in range(1, 16)]
    twins = [oracle.Hop(other, law), oracle.Hop(law, other, Fraction(1, 8))]
    links = [Hop(arq.FailureLaw(other), link), Hop(link, arq.FailureLaw(other), "1/8")]
    for (twin, hop), q in product(zip(twins, links, strict=True), ([1, 2], [4, 1], [15, 1])):
        true = oracle.pdp([twin, Fraction(1, 2)], q)
        assert arq.exact_pdp([hop, 0.5], q) == true
        assert oracle.close(arq.pdp([hop, 0.5], q, digits=30), true, 1e-29)


def test_only_a_hop_with_no_such_tail_is_limited():
    assert oracle.close(arq.pdp(Hop(0.5, arq.FailureLaw([0.3, 0.2])), [2001]), Fraction(1, 2**2001), 1e-14)
    with pytest.raises(arq.LimitError, match="2,000 attempts"):
        arq.pdp(Hop(*[arq.FailureLaw([0.3, 0.2])] * 2), [2001])


def test_perfect_feedback_is_the_link_itself():
    assert arq.evaluate([Hop(p) for p in WORKED], [3, 2, 2]) == arq.evaluate(WORKED, [3, 2, 2])
    # Only independent attempts are walked without a table, which this q is too long for.
    assert arq.pdp(Hop(0.5), [10**6] * 3) == arq.pdp(0.5, [10**6] * 3)


@pytest.mark.parametrize(
    ("feedback", "order"),
    [
        ({"ack_loss": 0.1}, 2),
        ({"ack_loss": arq.Rayleigh(snr_db=5)}, 4),
        ({"ack_loss": arq.Rayleigh(snr_db=5, fading="slow")}, 3),
        ({"false_ack": 0.01}, 1),
        ({"attempt_limit": 3}, 3),
    ],
)
def test_the_asymptote_is_the_limit_of_the_pdp(feedback, order):
    def links(gain):
        moved = {k: v.at_snr(5 + gain) if isinstance(v, arq.Channel) else v for k, v in feedback.items()}
        return [Hop(arq.Rician(los, snr_db=level + gain), **moved) for los, level in ((0.5, 10), (0.2, 13))]

    law = arq.asymptote(links(0), [4, 2])
    assert law.order == order
    assert oracle.close(law.at(210), arq.pdp(links(200), [4, 2]), 1e-14)


@given(hops, st.integers(1, 9))
@settings(max_examples=100)
def test_the_law_and_its_floor_equal_the_oracle(twin, most):
    (link,) = as_hops([twin])
    law = [oracle.pdp([twin], [n]) for n in (0, 1, 2, 5, 12)]
    with precision(128):
        for n, true in zip((0, 1, 2, 5, 12), law, strict=True):
            assert link.failure(n, 128).overlaps(ball(true))
            assert link.always_fails(n or 1) == ((true if n else law[1]) == 1)
            assert math.exp(link.log_table(12)[0][n]) == pytest.approx(true, rel=1e-12, abs=0)
        assert not link.floor(128, most) > ball(law[-1])
        assert not link.floor(128) > link.failure(2000, 128)
        if (exact := link.exact_floor()) is not None:
            assert abs(link.failure(10**4, 128) - ball(exact)) < 1e-30
            assert link.floor(128).overlaps(ball(exact))
    common = math.lcm(*(Fraction(x).denominator for x in oracle.walk([twin], [5])[1].values()))
    assert (common - 1).bit_length() <= link.denominator_bits(5)


@pytest.mark.parametrize(
    ("link", "floor", "cause"),
    [
        (Hop(0.1, false_ack=0.001), Fraction(1, 9001), "false ACKs"),
        (Hop(arq.Gilbert(0.1, 2), false_ack=0.001), Fraction(1, 5005), "false ACKs"),
        (Hop(0.1, attempt_limit=4), Fraction(1, 10**4), "its limit of 4 attempts"),
        (Hop(0.1, false_ack="1e-9", attempt_limit=1), Fraction(1, 10), "its limit of 1 attempt"),
        (
            Hop(0.1, false_ack=0.1, attempt_limit=2),
            Fraction(19, 1000),
            "false ACKs and its limit of 2 attempts",
        ),
        (Hop(arq.FailureLaw([0.2, 0.1]), attempt_limit=4), Fraction(1, 10), None),
        (Hop(0.1, ack_loss=0.5), 0, None),
    ],
)
def test_the_floor_and_its_cause(link, floor, cause):
    with precision(64):
        assert oracle.close(float(link.floor(64)), floor, 1e-8)
    assert link.floor_cause() == cause


@pytest.mark.parametrize("limit", [None, 6])
def test_a_floor_from_the_first_values_of_a_law_is_a_lower_bound(limit):
    asked, law = [], [Fraction(1, 2**n) for n in range(1, 41)]
    link = Hop(arq.FailureLaw(lambda n: asked.append(n) or law[n - 1]), false_ack=0.01, attempt_limit=limit)
    with precision(64):
        floor = float(link.floor(64, 3))
    assert max(asked) == 3
    assert 0.008 < floor < oracle.pdp([oracle.Hop(law, 0, Fraction(1, 100), limit)], [40])


def test_a_law_is_not_read_past_the_limit():
    asked = []
    law = arq.FailureLaw(lambda n: asked.append(n) or Fraction(1, n + 1))
    assert arq.exact_pdp(Hop(law, law, attempt_limit=3), [50]) == Fraction(1, 4)
    assert max(asked) == 3


def test_traces_inside_a_hop_are_read_by_each_law():
    acks = "1101111001111111"
    result = arq.evaluate([Hop(0.1, ack_loss=arq.Trace(acks)), 0.1], [3, 1])
    assert result.pdp_by_law["measured"] == arq.pdp([Hop(0.1, arq.Trace(acks, law="measured")), 0.1], [3, 1])
    assert result.pdp_by_law["measured"] < result.pdp
    assert any("cautious tail" in note for note in result.notes)


def test_a_hop_is_a_value():
    link = Hop(0.1, arq.Gilbert(0.2, 2), "1e-3", 4)
    assert (
        repr(link) == "Hop(0.1, ack_loss=Gilbert(outage=0.2, mean_burst=2), false_ack=0.001, attempt_limit=4)"
    )
    assert {link} == {pickle.loads(pickle.dumps(link)), Hop("10%", arq.Gilbert(0.2, 2), 0.001, "4")}
    assert (link.link, arq.outage(link)) == (Fraction(1, 10), arq.outage(0.1))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((0.1, 1.5), r"lost ACK must lie in \[0, 1\]"),
        ((0.1, [0.1, 0.2]), "lost ACK must be one number"),
        ((0.1, 0, -0.1), r"false ACK must lie in \[0, 1\]"),
        ((0.1, 0, 0, 0), "attempt limit must be a whole number, 1 or more"),
        ((0.1, 0, 0, 2.5), "whole number"),
        ((0.1, 0, 0, 10**7), "past the limit"),
        ((Hop(0.1, 0.1),), "another Hop"),
    ],
)
def test_bad_feedback_names_its_cause(arguments, cause):
    with pytest.raises(arq.InputError, match=cause):
        Hop(*arguments)


def test_a_long_limit_on_a_bursty_link_is_named_as_the_cause():
    with pytest.raises(arq.InfeasibleError, match="its limit of 100 attempts"):
        arq.optimize(Hop(arq.Gilbert(0.1, 20), attempt_limit=100), target=1e-6)
