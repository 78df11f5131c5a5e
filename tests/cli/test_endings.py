"""A closed pipe, a full disk and Ctrl-C end cleanly, and leave existing files whole."""

import csv
import json
import os
import signal
import subprocess
import sys
import threading

import pytest
from support import COMMAND, cli

pty = pytest.importorskip("pty", reason="these tests need POSIX terminals and signals")
resource = pytest.importorskip("resource")

OLD = "what was there before\n"


def interrupted(line, once_shown, folder):
    """Run a command on a terminal, and press Ctrl-C when its progress bar has shown enough."""
    terminal, far_end = pty.openpty()
    with subprocess.Popen(
        [*COMMAND, *line.split()],
        stdout=subprocess.PIPE,
        stderr=far_end,
        cwd=folder,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(far_end)
        watchdog = threading.Timer(300, os.killpg, [process.pid, signal.SIGKILL])
        watchdog.start()
        shown, pressed = b"", False
        try:
            while chunk := os.read(terminal, 4096):
                shown += chunk
                if not pressed and once_shown(shown):
                    os.killpg(process.pid, signal.SIGINT)
                    pressed = True
        except OSError:  # every process has closed the terminal
            pass
        finally:
            watchdog.cancel()
            os.close(terminal)
        out = process.stdout.read().decode()
    assert process.returncode == 130, shown[-500:]
    assert b"Traceback" not in shown
    return out, shown.decode(errors="replace")


def some_progress(shown):
    return any(f" {percent}%".encode() in shown for percent in range(1, 100))


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_keeps_a_sweeps_finished_rows_and_the_old_file(jobs, tmp_path):
    (tmp_path / "out.csv").write_text(OLD)
    line = f"sweep --los 0.5 --snr-db 0:99 --q 2,2 --packets 1e7 -o out.csv --jobs {jobs}"
    _, shown = interrupted(line, some_progress, tmp_path)
    assert (tmp_path / "out.csv").read_text() == OLD
    assert "out.partial.csv" in shown
    rows = list(csv.DictReader((tmp_path / "out.partial.csv").read_text().splitlines()))
    assert 0 < len(rows) < 100
    assert rows[0]["pdp"] == cli("pdp --los 0.5 --q 2,2 --json --snr-db", rows[0]["snr_db"]).json()["pdp"]


def test_ctrl_c_gives_the_best_allocation_so_far(tmp_path):
    line = "optimize --outage 0.1 --hops 9 --budget 22 --method exhaustive --json"
    # The bar is redrawn ten times a second, so by now the search is under way.
    out, _ = interrupted(line, lambda shown: shown.count(b"Searching") > 25, tmp_path)
    result = json.loads(out)
    assert (sum(result["q"]), result["stopped"], result["proven_optimal"]) == (22, "interrupted", False)


def test_ctrl_c_leaves_a_report_whole(tmp_path):
    (tmp_path / "report.tex").write_text(OLD)
    interrupted("verify -o report.tex", some_progress, tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == [OLD]


@pytest.mark.parametrize("line", ["derive 12", "derive 2 -o /dev/stdout", "pdp --outage 0.1 --q 2", "--help"])
def test_a_closed_pipe_ends_quietly(line):
    reader, writer = os.pipe()
    os.close(reader)
    run = subprocess.run([*COMMAND, *line.split()], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (run.returncode, run.stderr) == (1 if line == "--help" else 141, b"")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has /dev/full")
def test_a_full_standard_output_is_reported():
    with open("/dev/full", "w") as full:
        run = subprocess.run([*COMMAND, "derive", "2"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (run.returncode, run.stderr) == (2, "Error: Cannot write the result: No space left on device.\n")


def test_a_write_that_fails_halfway_leaves_the_old_file(tmp_path):
    (tmp_path / "f.tex").write_text(OLD)
    run = subprocess.run(
        [*COMMAND, "derive", "9", "-o", tmp_path / "f.tex"],
        capture_output=True,
        text=True,
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
    )
    assert run.returncode == 2 and "File too large" in run.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == [OLD]


def test_writing_keeps_links_and_permissions(tmp_path):
    target, link = tmp_path / "target.txt", tmp_path / "link.txt"
    target.write_text(OLD)
    target.chmod(0o640)
    link.symlink_to(target)
    assert cli("derive 2 -o", link).code == 0
    assert link.is_symlink() and target.read_text() == cli("derive 2").out
    assert target.stat().st_mode & 0o777 == 0o640
