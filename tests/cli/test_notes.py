"""What a command assumed reaches the terminal and the JSON, and its text survives any code page."""

import os
import subprocess
import warnings

import pytest
from support import COMMAND, cli

import symbolic_arq as arq

COMMANDS = [
    "pdp --q 2",
    "optimize --budget 4",
    "optimize --budget 4 --compare schemes",
    "simulate --q 1 --packets 1000",
    "delay --q 2",
    "verify theorem2 --q 2",
]


@pytest.mark.parametrize("line", COMMANDS)
def test_a_note_on_the_input_reaches_the_terminal_once_and_the_json(line, tmp_path):
    (path := tmp_path / "links.csv").write_text("outage,colour\n0.1,red\n0.2,blue\n")
    run = cli(f"{line} --json --links", path)
    result, note = run.json(), "Columns not used: 'colour'."
    assert run.err.count(note) == 1 and note in result["notes"]
    assert all(note in each.get("note", note) for each in [result, *result.get("schemes", {}).values()])


def test_notes_do_not_outlive_their_command():
    cli("pdp --outage 0.1 --q 1 --q 2")
    result = cli("pdp --outage 0.1 --q 2 --json").json()
    assert (result["note"], result["notes"]) == (None, [])


def test_the_last_of_a_repeated_option_wins_with_a_note():
    result = cli("pdp --outage 0.1 --q 3 --q=2 --json --json").json()
    assert result["exact"] == "1/100"
    assert result["notes"] == ["--q was given 2 times, and only the last value, '2', is used."]


def test_a_warning_about_the_input_becomes_a_note(monkeypatch):
    evaluate = arq.evaluate

    def doubtful(*arguments, **options):
        warnings.warn("something was assumed", arq.InputWarning, stacklevel=1)
        return evaluate(*arguments, **options)

    monkeypatch.setattr(arq, "evaluate", doubtful)
    run = cli("pdp --outage 0.1,0.2 --q 0,1 --json")
    assert run.err == "Note: Something was assumed.\n"
    assert "owns no attempts" in run.json()["note"] and "Something was assumed" in run.json()["note"]


def under_cp1252(*words, given=b""):
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    return subprocess.run([*COMMAND, *words], input=given, env=environment, capture_output=True).stdout


def test_text_is_readable_in_a_legacy_code_page():
    table = "name,outage,q\nKöln β ≤ Łódź,0.1,2\n".encode()
    assert "Köln beta <= Lódz" in under_cp1252("pdp", "--links", "-", given=table).decode("cp1252")
    assert "Köln β".encode() in under_cp1252("prism", "--links", "-", given=table)


def test_the_pdp_of_a_trace_is_not_repeated_under_its_own_law(tmp_path):
    (path := tmp_path / "log.csv").write_text("received\n1101110011110111\n1111010111001111\n")
    out = cli("pdp --q 4,2 --digits 3 --links", path).out
    assert "PDP, measured law" in out and "PDP, cautious law" not in out


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("pdp --links a b --q 2", "Repeat --links"),
        ("pdp --outage 0.1 0.2 --q 2", "--outage its list with commas"),
        ("pdp --outage 90 --q 2", "write 90%"),
        ("optimize --outage 0.1 --reliability 99.9", "write 99.9%"),
        ("optimize --outage 0.1 --budget 2 --scheme all", "--compare schemes"),
        ("pdp --outage 0.1 --q 2 --scheme per-hop", "is 'non-cooperative'"),
        ("pdp --outage 0.1 --q 2 --scheme sliding-window", "is 'fully-cumulative'"),
        ("pdp --outage 0.1 --q 2 --retries 3", "--attempt-limit, which is one more"),
        ("derive 2 --combining chase", "as channels: --los 0.1,0.5,"),
        ("optimize --outage 0.1 --deadline 50ms --processing 10ms", "--retransmission 0ms"),
    ],
)
def test_a_likely_slip_is_told_its_cure(line, advice):
    assert advice in cli(line).err


def test_a_sweep_says_when_a_list_goes_to_the_hops():
    line = "sweep --los 0.5,0.7 --snr-db 0:5:5 --q 1,1 --combining none,chase"
    assert "give --each combining" in cli(line).err
    run = cli(f"{line} --each combining")
    assert run.out and "own value" not in run.err


def test_an_error_does_not_repeat_the_advice_of_a_note(tmp_path):
    (path := tmp_path / "curve.csv").write_text("snr_db,bler\n0,0.5\n4,0.2\n8,0\n")
    run = cli("optimize --hops 2 --budget 4 --target 1e-3 --lowest-snr --curve", path)
    assert "Error: No SNR" in run.err and run.err.count("--blocks") == 1


def test_the_advice_on_a_quiet_ping_works_beside_a_log(tmp_path):
    quiet, log = tmp_path / "quiet.txt", tmp_path / "log.csv"
    summary = "100 packets transmitted, 93 received, 7% packet loss, time 1ms"
    quiet.write_text(f"PING h (192.0.2.9) 56(84) bytes of data.\n\n--- h ping statistics ---\n{summary}\n")
    log.write_text("seq\n0\n1\n3\n")
    assert "two lines: outage, then 7/100." in cli("pdp --q 1,1 --links", log, "--links", quiet).err
    quiet.write_text("outage\n7/100\n")
    assert float(cli("pdp --q 1,1 --json --links", log, "--links", quiet).json()["outage"][1]) == 0.07


def test_a_route_says_why_its_outage_is_above_the_share_lost(tmp_path):
    (path := tmp_path / "net.csv").write_text("src,dst,received\na,b,0111101111111111\n")
    line = "route --source a --destination b --budget 2"
    assert "outage is that of its cautious law" in cli(line, path).out
    assert "its cautious law" not in (run := cli(f"{line} --law measured", path)).out and "0.125" in run.out
