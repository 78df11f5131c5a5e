"""Strategies, sample links and outside tools that the tests share."""

import dataclasses
import importlib
import inspect
import io
import json
import os
import re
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
from symbolic_arq.model.links import Link

ROOT = Path(__file__).parent.parent
LOS = (0.1, 0.5, 0.9, 0.3, 0.7)
WORKED = [Fraction(1, 10), Fraction(1, 5), Fraction(1, 20)]

schemes = st.sampled_from(SCHEMES)
probabilities = st.one_of(
    st.sampled_from([Fraction(0), Fraction(1), Fraction(1, 2), Fraction(1, 10)]),
    st.fractions(0, 1, max_denominator=50),
)


# f(1), f(2), ... as the oracle takes them.
laws = st.lists(probabilities, min_size=1, max_size=6).map(lambda values: sorted(values, reverse=True))


def as_links(links):
    """The oracle's links as the package's."""
    return [arq.FailureLaw(link) if isinstance(link, list) or callable(link) else link for link in links]


def as_scheme(scheme):
    return arq.SharingRule(scheme) if callable(scheme) else scheme


def random_rule(seed):
    """A valid rule with no order to it: leaving more may lend less."""
    return lambda hop, own, borrowed, used: (
        hash((seed, hop, own, borrowed, used)) % (own + borrowed - used + 1)
    )


any_schemes = st.one_of(
    schemes, st.sampled_from(["counter:0", "counter:1", "counter:2"]), st.integers(0, 99).map(random_rule)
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


# What TeX says when a class, a package, a font or its own format is not installed.
_ABSENT = (
    r"File `([^']+\.(?:cls|sty|def|cfg|clo|fd))' not found",
    r"I can't find file `([^']+\.code\.tex)'",
    r"I did not find the (\w+ library)",
    r"Font \S*?=?([\w-]+)(?: at \S+)? not (?:loadable|found)",
    r"cannot open (.* file) for reading",
    r"I can't find the (format file)",
)


def _absent_part_of_tex(log):
    unwrapped = log.replace("\n", "")
    return next((found[1] for pattern in _ABSENT if (found := re.search(pattern, unwrapped))), None)


def pdflatex(source, folder):
    """Compile a document, and return TeX's log."""
    (folder / "page.tex").write_text(source, encoding="utf-8")
    command = [tool("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if run.returncode and (part := _absent_part_of_tex(run.stdout + run.stderr)):
        _missing(f"TeX's {part}")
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


# Besides its settings, a link offers users these. Its other methods are the package's own interface to it.
_LINK_MEMBERS = {"at_snr", "k_factor", "longest_run", "received", "replace", "split"}


def public_members(cls):
    """The members of a public class that programs may rely on."""
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    members = dict.fromkeys(field.name for field in fields) | dict(inspect.getmembers(cls))
    if issubclass(cls, Link):
        settings = {*inspect.signature(cls).parameters, *(field.name for field in fields)}
        offered = settings | _LINK_MEMBERS | {"snr_db", "rate", "fading", "combining", "shadowing_db"}
        offered -= {"snr_range"}  # an argument of CustomChannel, but as a method it is the package's own
        members = {name: found for name, found in members.items() if name in offered}
    return {name: found for name, found in members.items() if not name.startswith("_")}
