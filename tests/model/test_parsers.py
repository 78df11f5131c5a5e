"""Numbers, lists, ranges, durations and command lines: each input gives a result or our own error."""

from contextlib import suppress
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cli

import symbolic_arq as arq
from symbolic_arq.model.parsing import to_duration, to_list, to_range
from symbolic_arq.numerics.numbers import to_fraction
from symbolic_arq.numerics.text import plain

PIECES = [
    *"0123456789",
    *"+-−.,;:/%eE_ \t\n[]{}()$\\~²٣\x00\x1b",
    "1e",
    "e-",
    "999999",
    "nan",
    "inf",
    "ms",
    "µs",
]
texts = st.one_of(st.lists(st.sampled_from(PIECES), max_size=10).map("".join), st.text(max_size=12))
things = st.recursive(
    st.one_of(
        texts, st.none(), st.booleans(), st.floats(), st.integers(), st.decimals(), st.binary(max_size=3)
    )
    | st.complex_numbers(),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=4,
)


@pytest.mark.parametrize("parse", [to_fraction, to_list, to_range, to_duration])
@settings(max_examples=300)
@given(things)
def test_anything_gives_a_result_or_our_error(parse, thing):
    try:
        result = parse(thing, "The value")
    except arq.InputError as error:
        assert str(error).startswith("The value") and str(error).isprintable()
    else:
        assert isinstance(result, Fraction | list)


@settings(max_examples=300)
@given(texts)
def test_a_number_that_is_accepted_means_what_python_takes_it_for(text):
    with suppress(arq.InputError):
        value = to_fraction(text, "x")
        if not set(text) & set("/%−"):
            assert value == Fraction(Decimal(text))


@given(st.one_of(st.fractions(), st.decimals(allow_nan=False, allow_infinity=False, places=9).map(Fraction)))
def test_numbers_survive_printing(value):
    assert to_fraction(plain(value), "x") == value


@given(
    st.lists(st.fractions(0, 9).map(plain), min_size=1, max_size=6),
    st.sampled_from([",", ", ", " ", "; ", "\t", " , "]),
    st.sampled_from(["{}", "[{}]", "[ {} ];", "{{{}}}", "({})", "$\\{{{}\\}}$"]),
)
def test_lists_survive_any_punctuation(items, separator, brackets):
    assert to_list(brackets.format(separator.join(items)), "x") == items


@given(st.integers(-99, 99), st.integers(1, 30), st.integers(-50, 50).filter(bool))
def test_a_range_hits_its_end_exactly(start, steps, step):
    points = [Fraction(start + index * step, 10) for index in range(steps + 1)]
    assert to_range(f"{start / 10}:{(start + steps * step) / 10}:{step / 10}", "x") == points


@given(st.integers(0, 10**6), st.sampled_from([("s", 1), ("ms", 10**3), (" us", 10**6), ("ns", 10**9)]))
def test_durations_are_exact(tenths, unit):
    assert to_duration(f"{tenths / 10}{unit[0]}", "x") == Fraction(tenths, 10 * unit[1])


LINES = [
    "pdp --outage 0.1,0.2 --q 2,1 --digits 9 --scheme semi-cumulative --hops 2",
    "pdp --nakagami-m 2 --snr-db 3 --rate 1 --q 2 --encoding utf-8",
    "pdp --k-factor 2,3 --snr-db 3 --q 2",
    "derive 3 --q 2 --part F --form sums --format latex --width 9cm --rename P=p",
    "derive 3 --format c --name f --budget 6",
    "optimize --outage 0.1,0.2 --deadline 1ms --processing 90us --retransmission 9us --time-limit 9",
    "optimize --outage 0.1,0.2 --budget 9 --target 0.1 --method greedy --folds 1",
    "delay --outage 0.1,0.2 --q 2 --quantiles 0.5 --within 3",
    "simulate --los 0.5 --snr-db 3 --q 2 --packets 9 --seed 1 --confidence 0.9",
    "sweep --los 0.5 --snr-db 0:2 --budget 3 --method optimal --scheme all",
    "prism --outage 0.1,0.2 --q 2 --digits 9",
    "verify channel-model --max-hops 3 --max-attempts 2 --snr-db 0:9 --seed 1 --format text",
]
short = st.lists(st.sampled_from([piece for piece in PIECES if piece != "999999"]), max_size=2).map("".join)


@pytest.mark.parametrize("line", LINES)
@settings(max_examples=60)
@given(st.data())
def test_any_value_on_the_command_line_ends_cleanly(line, data):
    command, *words = line.split()
    place = data.draw(st.sampled_from([i for i, word in enumerate(words) if not word.startswith("--")]))
    words[place] = data.draw(short if command == "derive" else short | st.text(max_size=4))
    run = cli(command, *words)
    assert (run.code == 0 and run.out) or (run.code == 2 and "Error: " in run.err)
