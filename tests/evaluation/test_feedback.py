"""Lost ACKs, false ACKs and attempt limits, against the oracle, which sends each ACK."""

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import WORKED, any_schemes, as_links, as_scheme, chains, laws, probabilities

import symbolic_arq as arq
from symbolic_arq.model.hop import Hop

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
