"""Whole commands, each in a new process."""

import json
import subprocess
import sys
import sysconfig
from fractions import Fraction
from pathlib import Path

import oracle
import pytest
from support import shared_data
from targets import OURS, Faster, Within, Work

SCRIPT = Path(sysconfig.get_path("scripts")) / "symbolic-arq"
IMPORT = '`python -c "import sympy"`'
PDP = "pdp --outage 0.1,0.2,0.05 --q 3,2,2"
# Each command, and what it must print.
COMMANDS = {
    "symbolic-arq --help": ([SCRIPT, "--help"], "optimize"),
    "python -m symbolic_arq --help": ([sys.executable, "-m", "symbolic_arq", "--help"], "optimize"),
    f"symbolic-arq {PDP}": ([SCRIPT, *PDP.split()], "41131/10000000"),
}


def output(command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("route", [OURS, IMPORT], ids=["ours", "sympy"])
@pytest.mark.parametrize("name", COMMANDS, ids=["help", "module-help", "pdp"])
def test_start(measure, name, route):
    command, expected = COMMANDS[name] if route == OURS else ([sys.executable, "-c", "import sympy"], "")
    work = Work(f"`{name}`", Faster(1))
    measure(work, lambda: output(command), lambda text: expected in text, route=route, rounds=10)


def test_route(measure):
    options = ["--source", "23", "--destination", "0", "--target", "1e-5", "--json"]
    command = [SCRIPT, "route", shared_data("k7/grenoble.k7.gz"), *options]

    def meets_the_target(found):
        true = oracle.pdp([Fraction(p) for p in found["outage"]], found["q"])
        return oracle.close(found["pdp"], true, 1e-9) and true <= Fraction(1, 10**5)

    work = Work("`symbolic-arq route` on the Grenoble trace, from 23 to 0, target 1e-5", Within(5))
    measure(work, lambda: json.loads(output(command)), meets_the_target, rounds=3)
