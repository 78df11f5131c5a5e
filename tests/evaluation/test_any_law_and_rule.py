"""Any failure law under any sharing rule, against the oracle."""

import pickle
from fractions import Fraction

import numpy as np
import oracle
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import WORKED, any_schemes, as_links, as_scheme, chains, cli, laws, probabilities, rician

import symbolic_arq as arq

GILBERT = [arq.Gilbert(p, burst) for p, burst in zip(WORKED, (2, 4, 2), strict=True)]
mixed_chains = chains(max_hops=5, outages=st.one_of(laws, laws, probabilities))


@given(mixed_chains, any_schemes)
@settings(max_examples=100)
def test_the_pdp_and_each_drop_equal_the_oracle(chain, scheme):
    links, q = chain
    drops, _ = oracle.walk(links, q, scheme)
    result = arq.evaluate(as_links(links), q, scheme=as_scheme(scheme), digits=30)
    assert result.exact == sum(drops)
    assert all(oracle.close(ours, true, 1e-29) for ours, true in zip(result.per_hop, drops, strict=True))


@given(mixed_chains, any_schemes)
@settings(max_examples=100)
def test_the_delay_and_the_attempts_at_each_hop_equal_the_oracle(chain, scheme):
    links, q = chain
    _, delivered = oracle.walk(links, q, scheme)
    if not delivered:
        with pytest.raises(arq.InfeasibleError):
            arq.delay(as_links(links), q, scheme=as_scheme(scheme))
        return
    law = arq.delay(as_links(links), q, scheme=as_scheme(scheme))
    assert law.pmf == delivered
    assert list(law.attempts_per_hop) == oracle.attempts_per_hop(links, q, scheme)


@pytest.mark.parametrize("scheme", [*oracle.SCHEMES, "counter:1"])
@pytest.mark.parametrize("middle", [Fraction(1, 5), [Fraction(1, 5), Fraction(1, 5), Fraction(1, 50)]])
def test_laws_mix_with_fading_channels(scheme, middle):
    first, last = rician(10, [0.1, 0.5])
    links = [first, *as_links([middle]), last]
    near = [Fraction(str(arq.outage(first, digits=50))), middle, Fraction(str(arq.outage(last, digits=50)))]
    law = arq.delay(links, [3, 1, 2], scheme=scheme, digits=40)
    assert oracle.close(law.pdp, oracle.pdp(near, [3, 1, 2], scheme), 1e-39)
    means = zip(law.attempts_per_hop, oracle.attempts_per_hop(near, [3, 1, 2], scheme), strict=True)
    assert all(oracle.close(ours, true, 1e-39) for ours, true in means)


@pytest.mark.parametrize(
    ("links", "scheme", "value"),
    [
        (GILBERT, "semi-cumulative", "15719/128000"),
        (GILBERT, "non-cooperative", "6143/32000"),
        (GILBERT, "fully-cumulative", "14657/128000"),
        (WORKED, "counter:0", "54197/1250000"),
        (WORKED, "counter:1", "3793/400000"),
        (WORKED, "counter:2", "142123/40000000"),
    ],
)
def test_worked_values(links, scheme, value):
    assert arq.exact_pdp(links, [3, 2, 2], scheme=scheme) == Fraction(value)
    assert oracle.close(arq.pdp(links, [3, 2, 2], scheme=scheme, digits=30), Fraction(value), 1e-29)


@pytest.mark.parametrize("scheme", [*oracle.SCHEMES, "counter:2"])
@pytest.mark.parametrize("bursts", [False, True])
def test_long_exact_fractions_agree_with_the_balls(scheme, bursts):
    """Unequal denominators, equal neighbours, zeros in q, and a hop whose own numbers are long."""
    outages = [Fraction(1, 3), Fraction(1, 3), Fraction(2, 7), Fraction(0), Fraction(1, 10**200)] * 7
    links = [arq.Gilbert(p, 2 + hop % 3) for hop, p in enumerate(outages)] if bursts else outages
    q = [4, 1, 5, 1 if scheme == "non-cooperative" else 0, 6] * 7
    true = arq.pdp(links, q, scheme=scheme, digits=1500)
    assert oracle.close(true, arq.exact_pdp(links, q, scheme=scheme), Fraction(1, 10**1499))


def test_a_wide_counter_on_a_long_chain_is_fully_cumulative():
    assert str(arq.pdp(0.3, [3] * 300, scheme="counter:10")) == str(
        arq.pdp(0.3, [3] * 300, scheme="fully-cumulative")
    )


def test_what_is_too_large_is_refused_before_a_law_or_a_rule_is_asked():
    asked = []
    rule = arq.SharingRule(lambda *case: asked.append(case) or 0)
    with pytest.raises(arq.LimitError, match="cases"):
        arq.pdp(0.1, [10**6] * 3, scheme=rule)
    law = arq.FailureLaw(lambda n: asked.append(n) or Fraction(1, 2))
    with pytest.raises(arq.LimitError, match="values of its links' failure laws"):
        arq.pdp(law, [10**6] * 3)
    assert asked == [1]


def test_symbols_point_to_derive():
    with pytest.raises(arq.InputError, match="derive"):
        arq.pdp(sympy.symbols("P_1:4"), [3, 2, 2])


def test_a_counter_on_the_command_line():
    result = cli("pdp --outage 0.1,0.2,0.05 --q 3,2,2 --scheme counter:1 --json").json()
    assert (result["exact"], result["scheme"]) == ("3793/400000", "counter:1")
    for wrong in ("counter", "counter:x", "counter:-1", "counter:99"):
        assert "number of bits" in cli(f"pdp --outage 0.1 --q 1 --scheme {wrong}").err


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        ([0.1, 0.2], r"cannot rise, but f\(2\) = 0.2"),
        ([1.5], r"f\(1\) must lie in \[0, 1\]"),
        ([], "empty"),
        (lambda n: 0.5 - 0.2 * n, r"f\(3\) must lie in"),
        (lambda n: Fraction(1, 5 - n), r"cannot rise, but f\(2\)"),
        (lambda n: [0.5, 0.1][n - 1], "n = 3 raised IndexError"),
        (lambda n: float("nan"), "finite number"),
    ],
)
def test_a_bad_law_is_named(law, cause):
    with pytest.raises(arq.InputError, match=cause):
        arq.pdp(arq.FailureLaw(law), [3])


def test_a_function_of_floats_is_noted():
    assert "exact only for those floats" in arq.evaluate(arq.FailureLaw(lambda n: 0.3**n), [2]).note
    assert arq.evaluate(arq.FailureLaw(lambda n: Fraction(1, 3**n)), [2]).note is None


def test_laws_compare_and_pickle_by_value():
    law = arq.FailureLaw([0.5, 0.25])
    assert {pickle.loads(pickle.dumps(law))} == {arq.FailureLaw(["1/2", "1/4"])} != {arq.FailureLaw([0.5])}


def test_gilberts_outage_is_bounded_by_its_bursts():
    with pytest.raises(arq.InputError, match="at most 2/3"):
        arq.Gilbert(0.7, 2)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (
            lambda hop, own, borrowed, used: 1,
            "hop=1, own=3, borrowed=0, used=3, lends 1, but what is left is 0",
        ),
        (lambda hop, own, borrowed, used: own - used, "hop=2, own=2, borrowed=1, used=3, lends -1"),
        (lambda hop, own, borrowed, used: 0.5, "whole number"),
        (lambda hop, own, borrowed, used: None, "must be a number"),
        (lambda own, used: 0, "raised TypeError"),
    ],
)
def test_a_rule_that_breaks_the_deadline_is_refused_with_its_case(rule, cause):
    with pytest.raises(arq.InputError, match=cause):
        arq.pdp(WORKED, [3, 2, 2], scheme=arq.SharingRule(rule))


def test_the_last_hop_is_not_asked_what_it_lends():
    rule = arq.SharingRule(lambda hop, own, borrowed, used: [1, 1][hop - 1] * (own + borrowed - used))
    assert arq.exact_pdp(WORKED, [3, 2, 2], scheme=rule) == Fraction(142123, 40000000)
    run = arq.simulate(WORKED, [3, 2, 2], scheme=rule, packets=100_000)
    assert run.lower < Fraction(142123, 40000000) < run.upper


@pytest.mark.parametrize("name", ["semi-cumulative", "a,b", "\\input", ""])
def test_a_rules_name_is_plain_and_its_own(name):
    with pytest.raises(arq.InputError, match="name"):
        arq.SharingRule(min, name=name)


def test_a_rule_may_answer_with_a_numpy_boolean():
    one_bit = arq.SharingRule(lambda hop, own, borrowed, used: np.greater(own + borrowed, used))
    outages = [Fraction(1, 10), Fraction(1, 5), Fraction(1, 20)]
    assert arq.exact_pdp(outages, [3, 2, 2], scheme=one_bit) == oracle.pdp(outages, [3, 2, 2], "counter:1")
