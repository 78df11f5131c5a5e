from fractions import Fraction
from itertools import pairwise, product
from math import prod

import numpy as np
import oracle
import pytest

import symbolic_arq as arq
from symbolic_arq.numerics.balls import precision

THREE = arq.GilbertElliott([["1/2", "1/3", "1/6"], [0, "3/4", "1/4"], [1, 0, 0]], ["1/100", "2/3", 1])


def over_all_paths(link):
    def failure(n):
        return sum(
            link.start[path[0]]
            * prod(link.transitions[a][b] for a, b in pairwise(path))
            * prod(link.loss[state] for state in path)
            for path in product(range(len(link.loss)), repeat=n)
        )

    return failure


@pytest.mark.parametrize("scheme", [*oracle.SCHEMES, "counter:1"])
def test_the_law_is_the_sum_over_all_paths(scheme):
    expected = oracle.pdp([over_all_paths(THREE)] * 3, [3, 1, 2], scheme)
    assert arq.exact_pdp(THREE, [3, 1, 2], scheme=scheme) == expected
    assert oracle.close(arq.pdp(THREE, [3, 1, 2], scheme=scheme, digits=40), expected, 1e-39)


def test_the_start_is_stationary():
    after = [
        sum(share * row[j] for share, row in zip(THREE.start, THREE.transitions, strict=True))
        for j in range(3)
    ]
    assert (tuple(after), sum(after)) == (THREE.start, 1)


def test_gilberts_link_is_a_special_case():
    link = arq.GilbertElliott([["17/18", "1/18"], ["1/2", "1/2"]], [0, 1])
    assert arq.exact_pdp(link, [3, 2]) == arq.exact_pdp(arq.Gilbert("1/10", 2), [3, 2])
    with precision(64):
        assert link.failure(100_000, 64).overlaps(arq.Gilbert("1/10", 2).failure(100_000, 64))


def test_independence_is_recognised():
    assert arq.GilbertElliott([[0.3, 0.7], [0.3, 0.7]], [0.1, 0.9]).independent
    assert not THREE.independent


def test_a_trap_leaves_a_floor():
    link = arq.GilbertElliott([[0.5, 0.5], [0, 1]], [0.5, 1], start=[1, 0])
    assert (link.exact_floor(), THREE.exact_floor()) == (Fraction(1, 3), 0)
    assert oracle.close(arq.pdp(link, [100]), Fraction(1, 3), 1e-14)


def test_rows_from_float_arithmetic_are_mended_with_a_note():
    link = arq.GilbertElliott(np.array([[0.9, 0.1], [1 - 0.7, 0.7]]), np.array([0, 1]))
    assert link == arq.GilbertElliott([[0.9, 0.1], [0.3, 0.7]], [0, 1])
    assert "adjusted" in arq.evaluate(link, [1]).note


@pytest.mark.parametrize(
    ("transitions", "loss", "cause"),
    [
        ([[0.9, 0.4], [0.1, 0.6]], [0, 1], "Row 1 .* add up to 1, not 1.3"),
        ([[1, 0], [0, 1]], [0, 1], "more than one stationary law"),
        ([[0.5, 0.5]], [0, 1], "list of 2 rows"),
        ([0.1, 0.4], [0, 1], "one for each of the 2 states"),
        ([[0.5, 0.5], [0.5, 0.5]], [0, 2], "loss chances: entry 2"),
        ([[1]], [0] * 65, "limit"),
    ],
)
def test_bad_chains_are_refused(transitions, loss, cause):
    with pytest.raises(arq.InputError, match=cause):
        arq.GilbertElliott(transitions, loss)


def test_short_floats_mean_the_decimals_that_they_print_as():
    rows, loss = [[0.9, 0.1], [0.4, 0.6]], [0.01, 0.5]
    assert arq.GilbertElliott(np.float32(rows), np.float32(loss)) == arq.GilbertElliott(rows, loss)


def test_two_attempts_that_look_independent_do_not_make_the_rest_so():
    ring = arq.GilbertElliott(np.roll(np.eye(4), 1, axis=1), loss=[1, 1, 0, 0])
    assert [arq.exact_pdp(ring, [n]) for n in (1, 2, 3)] == [Fraction(1, 2), Fraction(1, 4), 0]
