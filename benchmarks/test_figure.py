"""The README's figure, drawn by the command in a new process."""

import csv
import subprocess
import sys

from targets import Within, Work

SWEEP = "sweep --los 0,0.3,0.5,0.1 --snr-db 0:30:3 --q 3,2,2,2 --scheme all --relative-error 5% --asymptote"


def test_the_readmes_figure(measure, tmp_path):
    command = [sys.executable, "-m", "symbolic_arq", *SWEEP.split(), "--plot", "pdp.png", "-o", "pdp.csv"]

    def draw():
        subprocess.run(command, cwd=tmp_path, check=True)
        return list(csv.DictReader((tmp_path / "pdp.csv").read_text().splitlines()))

    def is_simulated_throughout(rows):
        return len(rows) == 33 and all(
            abs(float(row["simulated"]) / float(row["pdp"]) - 1) < 0.1 for row in rows
        )

    work = Work("The README's figure, with a simulated point at each of its 33", Within(10))
    measure(work, draw, is_simulated_throughout, rounds=3)
