"""Strategies, sample links and outside tools that the tests share."""

import importlib
import io
import json
import os
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import strategies as st
from oracle import SCHEMES

import symbolic_arq as arq
from symbolic_arq.cli.app import main

ROOT = Path(__file__).parent.parent
LOS = (0.1, 0.5, 0.9, 0.3, 0.7)
WORKED = [Fraction(1, 10), Fraction(1, 5), Fraction(1, 20)]

schemes = st.sampled_from(SCHEMES)
probabilities = st.one_of(
    st.sampled_from([Fraction(0), Fraction(1), Fraction(1, 2), Fraction(1, 10)]),
    st.fractions(0, 1, max_denominator=50),
)


@st.composite
def chains(draw, max_hops=6, max_q=4, outages=probabilities):
    hops = draw(st.integers(1, max_hops))
    each = lambda values: draw(st.lists(values, min_size=hops, max_size=hops))  # noqa: E731
    return each(outages), each(st.one_of(st.integers(1, max_q), st.integers(0, max_q)))


def rician(snr_db, los=LOS):
    return [arq.Rician(los=c, snr_db=snr_db) for c in los]


def _missing(what):
    # CI sets this, so that a tool which failed to install cannot pass as a skip.
    if os.environ.get("SYMBOLIC_ARQ_REQUIRE_TOOLS"):
        pytest.fail(f"{what} is required here")
    pytest.skip(f"{what} is not installed")


def tool(name):
    return shutil.which(name) or _missing(name)


def module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        _missing(name)


def shared_data(name):
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the outside data file {name} is not in ../shared/data")
    return path


def pdflatex(source, folder):
    """Compile a document, and return TeX's log."""
    (folder / "page.tex").write_text(source, encoding="utf-8")
    command = [tool("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if "IEEEtran.cls' not found" in run.stdout:
        _missing("IEEEtran")
    assert run.returncode == 0, run.stdout[-2000:]
    return run.stdout


COMMAND = [sys.executable, "-m", "symbolic_arq"]


class Run(NamedTuple):
    code: int
    out: str
    err: str

    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


def cli(line, *more):
    """Run the command in this process."""
    out, err, code = io.StringIO(), io.StringIO(), 0
    with redirect_stdout(out), redirect_stderr(err):
        try:
            main([*shlex.split(line), *map(str, more)])
        except SystemExit as ending:
            code = ending.code
    return Run(code, out.getvalue(), err.getvalue())
