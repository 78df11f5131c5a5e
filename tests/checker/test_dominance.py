"""check_dominance: its proofs are sound, its witnesses are real, and bad input is refused."""

from fractions import Fraction
from itertools import permutations, product

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import any_schemes, as_scheme, cli, random_rule

import symbolic_arq as arq
from symbolic_arq import limits
from symbolic_arq.checker import positivity

# Each lends at least as much as those after it, but for the two in the middle.
NAMED = ["fully-cumulative", "counter:2", "semi-cumulative", "counter:1", "non-cooperative"]


def assert_is_a_witness(witness, first, second):
    assert all(0 < p < 1 for p in witness.P)
    assert oracle.pdp(witness.P, witness.q, first) == witness.lhs
    assert oracle.pdp(witness.P, witness.q, second) == witness.rhs < witness.lhs


@pytest.mark.parametrize(("first", "second"), list(permutations(NAMED, 2)))
def test_the_order_of_the_built_in_schemes(first, second):
    result = arq.check_dominance(first, second, max_hops=3, max_attempts=5)
    holds = (
        first == "fully-cumulative"
        or second == "non-cooperative"
        or (first, second) == ("counter:2", "counter:1")
    )
    assert (bool(result), result.every_law, result.evidence) == (holds, holds, "proved")
    assert result.any_feedback == holds
    if holds:
        assert result.cases == 6 + 6**2 + 6**3
    else:
        assert_is_a_witness(result.witness, first, second)


@settings(max_examples=50)
@given(any_schemes, any_schemes, st.lists(st.integers(0, 3), min_size=1, max_size=3))
def test_verdicts_agree_with_the_oracle(first, second, q):
    result = arq.check_dominance(as_scheme(first), as_scheme(second), q=q, time_limit=None)

    def gaps(links):
        return [oracle.pdp(x, q, second) - oracle.pdp(x, q, first) for x in product(links, repeat=len(q))]

    if result.verdict == "refuted":
        assert_is_a_witness(result.witness, first, second)
    elif result:
        found = gaps([Fraction(1, 50), Fraction(1, 2), Fraction(49, 50)])
        assert min(found) >= 0 and result.better == (max(found) > 0)
        # A link that always succeeds on the same attempt is a law too.
        assert result.every_law == (min(gaps([[1] * n + [0] for n in range(sum(q) + 1)])) >= 0)


def test_a_packet_that_only_one_scheme_has_saved_is_followed_on():
    """At hop 3, only a packet that borrowed at hop 2 is left to tell the schemes apart."""
    result = arq.check_dominance("non-cooperative", "semi-cumulative", q=[2, 1, 1, 3])
    assert_is_a_witness(result.witness, "non-cooperative", "semi-cumulative")


def every_outcome(q):
    """Chains that always arrive on one attempt at each hop, and always stop at one."""
    attempts = range(1, sum(q) + 1)
    hops = [
        oracle.Hop([1] * (arrives - 1) + [0], [1] * (stops - arrives) + [0])
        for arrives in attempts
        for stops in attempts[arrives - 1 :]
    ]
    return product(hops, repeat=len(q))


@pytest.mark.parametrize("q", [(2, 1, 0), (2, 0, 1)])
def test_what_is_claimed_for_any_feedback_holds_on_every_outcome(q):
    rules = [*oracle.SCHEMES, *map(random_rule, range(4))]
    drops = [[oracle.pdp(links, q, rule) for links in every_outcome(q)] for rule in rules]
    for (first, lost), (second, others) in product(zip(rules, drops, strict=True), repeat=2):
        result = arq.check_dominance(as_scheme(first), as_scheme(second), q=q)
        assert result.any_feedback == all(a <= b for a, b in zip(lost, others, strict=True))


def test_a_dominance_that_lost_acks_overturn_is_not_claimed_for_them():
    """Only a lost ACK at hop 2 brings the first scheme to hop 3 with nothing to borrow, beside the second."""

    def first(hop, own, borrowed, used):
        return (used == 1) * [2, borrowed - 1, min(borrowed, 1)][hop - 1]

    def second(hop, own, borrowed, used):
        return (used == 1) * [1, 0, 1][hop - 1]

    q = (3, 0, 2, 0)
    result = arq.check_dominance(as_scheme(first), as_scheme(second), q=q)
    assert (result.every_law, result.any_feedback) == (True, False)
    assert "only for perfect feedback" in str(result)
    links = [0, oracle.Hop(0, ack_loss=1), 0, 0]
    assert oracle.pdp(links, q, first) > oracle.pdp(links, q, second)


def lends_after(attempt):
    return lambda hop, own, borrowed, used: int(used == attempt < own)


def test_a_dominance_that_needs_independent_attempts_is_not_claimed_for_every_law():
    early, late = (arq.SharingRule(lends_after(n)) for n in (1, 2))
    result = arq.check_dominance(early, late, max_hops=2, max_attempts=4)
    assert (result.verdict, result.every_law, result.better) == ("holds", False, 15)
    assert "independent attempts" in str(result)
    links = [[1, 0], Fraction(1, 2)]
    assert oracle.pdp(links, (3, 1), lends_after(1)) > oracle.pdp(links, (3, 1), lends_after(2))


def first_or_the_rest():
    """The first is better exactly where P_1 + P_1^2 + … + P_1^6 < 1, so up to about 0.504."""
    return lends_after(1), lambda hop, own, borrowed, used: int(1 < used < own)


def test_a_witness_is_found_where_only_lossy_links_give_one():
    first, second = first_or_the_rest()
    witness = arq.check_dominance(as_scheme(first), as_scheme(second), q=[8, 1]).witness
    assert_is_a_witness(witness, first, second)
    assert witness.P[0] > Fraction(1, 2)


def test_a_polynomial_that_is_not_settled_leaves_the_dominance_undecided(monkeypatch):
    monkeypatch.setattr(positivity.Prover, "decide", lambda prover: positivity.Decision("undecided"))
    result = arq.check_dominance(*(arq.SharingRule(lends_after(n)) for n in (1, 2)), q=[3, 1])
    assert result.verdict == "undecided"


def test_what_is_not_proved_is_undecided(monkeypatch):
    stopped = arq.check_dominance(*NAMED[:2], time_limit=0)
    monkeypatch.setattr(limits, "CHECKER_COEFFICIENTS", 3)
    large = arq.check_dominance(*(arq.SharingRule(lends_after(n)) for n in (1, 2)), q=[3, 1])
    for result, reason in [(stopped, "time limit"), (large, "q = (3, 1)")]:
        assert (result.verdict, result.evidence, result.every_law, bool(result)) == (
            "undecided",
            None,
            False,
            False,
        )
        assert reason in str(result)


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [
        ("semi", {}, "Unknown scheme"),
        (lambda *case: 0, {}, "SharingRule"),
        (arq.SharingRule(lambda hop, own, borrowed, used: own), {}, "deadline"),
        ("counter:1", {"q": [2, 2], "max_hops": 3}, "one or the other"),
        ("counter:1", {"q": [41, 2]}, "40"),
        ("counter:1", {"max_hops": 1}, "max_hops"),
        ("counter:1", {"max_hops": 8, "max_attempts": 9}, "limit"),
    ],
)
def test_bad_input(first, options, message):
    with pytest.raises(arq.InputError, match=message):
        arq.check_dominance(first, "non-cooperative", **options)


def test_the_command():
    found = cli("dominance counter:1 semi-cumulative --json").json()
    assert (found["verdict"], found["witness"]["q"]) == ("refuted", [3, 1])
    assert Fraction(found["witness"]["lhs"]) == oracle.pdp([Fraction(1, 10)] * 2, (3, 1), "counter:1")
    assert cli("dominance counter:2 counter:1 --q 3,2,2 --json").json()["every_law"]
    assert cli("dominance counter:2 counter:1 --time-limit 0").code == 1
    assert cli("dominance counter:x counter:1").code == 2


def test_two_rules_without_names_are_told_apart():
    none, most = arq.SharingRule(lambda *_: 0), arq.SharingRule(lambda _, own, more, used: own + more - used)
    assert "first custom: 0.109\n  PDP of the second custom: 0.028" in str(arq.check_dominance(none, most))
