"""The scripts in proofs/ run, and the formulas of its written arguments are right."""

import runpy
from collections import Counter
from fractions import Fraction
from functools import partial

import oracle
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

import symbolic_arq as arq

SHOWN = {
    "theorem1": "00101 beta_E_4_5*beta_I_2_3*beta_N_1",
    "lemma1": "refuted at P = 1/10: lhs = 0.0123, rhs = 0.012221",
    "theorem2": "semi-cumulative: 0.01 + 0.018 + 0.0972 = 0.1252",
    "theorem3": "With 5 left, the clamped floor gives q_3 = 2, and brute force 2.",
}
open_unit = st.fractions(Fraction(1, 50), Fraction(49, 50), max_denominator=50)


@pytest.mark.parametrize("name", SHOWN)
def test_script(name, monkeypatch, capsys):
    # test_claims.py runs the default range.
    monkeypatch.setattr(arq, "verify", partial(arq.verify, max_hops=3))
    with pytest.raises(SystemExit) as ending:
        runpy.run_path(str(ROOT / "proofs" / f"{name}.py"), run_name="__main__")
    assert not ending.value.code
    assert SHOWN[name] in capsys.readouterr().out


def test_every_script_is_run():
    assert {path.stem for path in (ROOT / "proofs").glob("*.py")} == set(SHOWN)


@given(st.tuples(open_unit, open_unit, open_unit), st.integers(1, 5), st.integers(0, 4), st.integers(1, 4))
def test_the_change_from_moving_one_attempt(outages, first, m, k):
    p, a, b = outages
    s = Counter({first - n: (1 - p) * p ** (n - 1) for n in range(1, first + 1)})
    u = (1 - a) * sum(chance * a**r for r, chance in s.items())
    v = (1 - b) * sum(chance * (1 - a**r) for r, chance in s.items())
    change = oracle.pdp(outages, (first, m, k)) - oracle.pdp(outages, (first, m + 1, k - 1))
    assert change == a**m * (u - b ** (k - 1) * (u + v))


@given(open_unit, st.integers(4, 30))
def test_the_margin_by_which_lemma_one_fails(p, q):
    internal = sum(p ** (q - i) * sum(p**k for k in range(i - 1)) for i in range(1, q + 1))
    assert internal - sum(p**k for k in range(q)) * (1 + p) >= p**2 * (1 - 2 * p - p**2)
