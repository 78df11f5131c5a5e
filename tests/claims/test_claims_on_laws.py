"""verify on links with memory: no verdict comes from f(1) alone."""

from fractions import Fraction
from itertools import product

import oracle
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import as_links, chains, cli, laws, probabilities

import symbolic_arq as arq
from symbolic_arq.claims.checks.theorem2 import sides_with_feedback
from symbolic_arq.claims.comparisons import tables
from symbolic_arq.claims.protocol import effects
from symbolic_arq.numerics.numbers import from_fmpq

NEED_INDEPENDENCE = ["theorem1", "lemma1a", "lemma1b", "lemma1b-corrected", "theorem3"]
WITH_MEMORY = [
    arq.Gilbert(0.1, 4),
    arq.Rician(0.5, snr_db=10, combining="chase"),
    arq.Rician(0.5, snr_db=10, fading="slow"),
    arq.Rician(0.999, snr_db=30, fading="slow", combining="chase"),
    arq.Nakagami(2, snr_db=-30, combining="chase"),
]


def walks(links, q):
    return [oracle.walk(links, q, scheme)[0] for scheme in oracle.SCHEMES[:2]]


@settings(max_examples=40)
@given(chains(max_hops=4, outages=laws))
def test_the_verdicts_on_any_rational_laws_are_the_oracles(chain):
    links, q = chain
    found, (semi, alone) = arq.verify(links=as_links(links), q=q), walks(links, q)
    assert found.as_documented and found["theorem1-any-law"] and found["theorem2"]
    assert ("equal for 1." in found["theorem2"].details[0]) == (sum(semi) == sum(alone))
    worse = [j for j in range(len(q)) if all(q[: j + 1]) and semi[j] > alone[j]]
    witness = found["theorem2-step"].witness
    assert (witness and (witness.lhs, witness.rhs)) == ((semi[worse[0]], alone[worse[0]]) if worse else None)


@settings(max_examples=60)
@given(chains(max_hops=5, outages=laws))
def test_the_effects_of_borrowing_are_the_differences_of_the_walks(chain):
    links, q = chain
    delivered, lost, saved = map(from_fmpq, effects(tables(as_links(links), q), q))
    semi, alone = walks(links, q)
    assert (delivered, lost - saved) == (sum(alone) - sum(semi), semi[-1] - alone[-1])


@pytest.mark.parametrize("link", WITH_MEMORY, ids=repr)
def test_what_needs_independent_attempts_says_so(link):
    found = arq.verify(links=[arq.Rayleigh(snr_db=10), link, link], q=[4, 2, 1])
    assert found.as_documented and found["theorem1-any-law"] and found["theorem2"]
    assert bool(found["diversity"]) == hasattr(link, "snr_db")
    for claim in NEED_INDEPENDENCE:
        assert (found[claim].verdict, found[claim].applies, found[claim].witness) == (
            "undecided",
            False,
            None,
        )
        assert "independent attempts, and hop 2" in found[claim].details[0]


def test_under_slow_fading_a_retry_is_worthless_and_the_schemes_tie():
    found = arq.verify(["theorem2", "theorem2-step"], links=[arq.Rayleigh(snr_db=10, fading="slow")] * 3)
    ties = sum(
        len({sum(drops) for drops in walks([[Fraction(1, 7)]] * 3, q)}) == 1
        for q in product(range(4), repeat=3)
    )
    assert f"equal for {ties}." in found["theorem2"].details[0]
    assert found["theorem2"].table[1][3] == "1"
    assert found["theorem2-step"].verdict == "holds"


def test_theorem_two_prints_the_pdp_of_the_whole_law():
    links = [arq.Rician(c, snr_db=10, combining="chase") for c in (0.1, 0.5, 0.9, 0.3, 0.7)]
    assert arq.verify("theorem2", links=links, q=[4, 2, 1, 3, 2])["theorem2"].table[1][1] == "2.24405e-4"


def test_only_an_identity_in_the_laws_counts_as_proved():
    def evidence(link, q):
        return arq.verify("theorem1-any-law", links=link, q=q).evidence

    assert evidence(None, [5, 0, 4, 2]) == evidence(WITH_MEMORY[1], [3, 2, 2]) == "proved"
    assert evidence(WITH_MEMORY[0], [3] * 12) == "exhaustive"
    assert evidence(WITH_MEMORY[1], [3] * 12) == "sampled"


def test_a_links_caveats_reach_every_form_of_the_report():
    with pytest.warns(arq.InputWarning):
        found = arq.verify("theorem2", links=arq.FailureLaw(lambda n: 0.3 / n), q=[2, 2])
    for text in (found.notes[0], str(found), found._repr_html_(), arq.report_latex(found)):
        assert "exact only for those floats" in text


NEW_LINKS = [
    (arq.Rician(0.5, snr_db=10, rate=2, combining="ir"), 3),
    (arq.Nakagami("1.5", snr_db=10, combining="ir", antennas=2), 9),
    (arq.Rician(0.99, snr_db=10, combining="ir", fading="slow"), 1),
    (arq.Rayleigh(snr_db=20, shadowing_db=8, combining="chase"), 3),
    (arq.Rayleigh(snr_db=10, blocklength=50, fading="slow", combining="chase"), 1),
]


@pytest.mark.parametrize(("link", "order"), NEW_LINKS, ids=repr)
def test_theorem_two_and_the_diversity_order_at_high_snr(link, order):
    found = arq.verify(["theorem2", "diversity"], links=link, q=[3, 1])
    assert found and f"orders are {order} and" in found["theorem2"].details[-2]
    assert f"Here d = {order}," in found["diversity"].details[1]
    assert "within 0.1% of its own high-SNR law" in found["diversity"].details[2]


def test_the_diversity_order_of_unlike_links_at_every_allocation():
    slow = arq.Nakagami("3.5", snr_db=0, fading="slow", combining="chase")
    found = arq.verify("diversity", links=[arq.Nakagami(2, snr_db=0), slow, arq.Nakagami("0.5", snr_db=3)])
    assert (found.verdict, found.cases) == ("holds", 64)


hops = st.builds(oracle.Hop, laws, laws, probabilities, st.sampled_from([None, 1, 2, 3]))


@settings(max_examples=25)
@given(chains(max_hops=4, outages=hops))
@example(([oracle.Hop([Fraction(1, 3), Fraction(1, 7), 0], [Fraction(1, 2), Fraction(1, 5)])] * 3, [1, 2, 1]))
def test_theorem_two_under_feedback_compares_the_oracles_pdps(chain):
    links, q = chain
    given = [arq.Hop(*as_links(hop[:2]), *hop[2:]) for hop in links]
    semi, alone = map(sum, walks(links, q))
    assert tuple(map(from_fmpq, sides_with_feedback(given, q))) == (semi, alone)
    found = arq.verify("theorem2", links=given, q=q)
    assert (found.verdict, found.evidence) == ("holds", "exhaustive")
    assert ("equal for 1." in found["theorem2"].details[0]) == (semi == alone)


@pytest.mark.parametrize(
    ("option", "name"),
    [
        ("--ack-loss 0.1", "lost ACKs"),
        ("--false-ack 1e-3", "false ACKs"),
        ("--attempt-limit 3", "a limit on"),
    ],
)
def test_what_needs_perfect_feedback_says_so(option, name):
    claims = cli(f"verify --los 0.5 --snr-db 10 --q 3,2,2 {option} --json").json()["claims"]
    assert [claim["id"] for claim in claims if claim["applies"]] == [
        "corollary1",
        "theorem2",
        "channel-model",
    ]
    for claim in claims:
        assert claim["applies"] or f"perfect feedback, and hop 1 has {name}" in claim["details"][0]


def test_the_command_takes_links_with_memory():
    claims = cli("verify --outage 0.1,0.2 --mean-burst 3 --q 3,2 --json").json()["claims"]
    assert [claim["id"] for claim in claims if not claim["applies"]] == [
        *NEED_INDEPENDENCE,
        "channel-model",
        "diversity",
    ]
    assert cli("verify theorem3 --los 0.5 --snr-db 10 --combining chase --q 3,2").code == 1
