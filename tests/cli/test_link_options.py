from fractions import Fraction

import oracle
import pytest
from support import cli

import symbolic_arq as arq


@pytest.fixture
def curve(tmp_path):
    path = tmp_path / "curve.csv"
    path.write_text("snr_db,bler\n0,0.5\n4,0.1\n8,0.001\n")
    return path


def test_each_setting_takes_a_value_for_each_hop():
    found = cli(
        "pdp --los 0.5 --snr-db 5 --fading slow,fast,fast --combining none,chase,none --antennas 2 "
        "--blocklength none,none,200 --q 3,2,2 --json"
    ).json()
    settings = [{"fading": "slow"}, {"combining": "chase"}, {"blocklength": 200}]
    links = [arq.Rician(0.5, snr_db=5, antennas=2, **setting) for setting in settings]
    assert found["pdp"] == str(arq.pdp(links, [3, 2, 2]))
    assert "normal approximation" in found["note"]


def test_bursts():
    assert (
        cli("pdp --outage 0.1,0.2,0.05 --mean-burst 2,4,2 --q 3,2,2 --json").json()["exact"] == "15719/128000"
    )


def test_a_delivery_ratio_and_decibels_are_read_as_in_a_table(tmp_path):
    assert cli("pdp --pdr 0.9,80%,0.95 --q 3,2,2 --json").json()["exact"] == "41131/10000000"
    (table := tmp_path / "k.csv").write_text("k_factor,snr_db\n6dB,10\n4,10\n")
    found = cli("pdp --k-factor '6 dB,4' --snr-db 10dB --q 2 --json").json()
    assert found["pdp"] == cli("pdp --q 2 --json --links", table).json()["pdp"]
    assert oracle.close(found["outage"][0], arq.outage(arq.Rician(k_factor=10**0.6, snr_db=10)), 1e-13)


def test_feedback_goes_with_any_links_and_may_not_contradict_a_table(curve, tmp_path):
    (table := tmp_path / "links.csv").write_text("outage,attempt_limit\n0.1,3\n0.2,3\n0.05,3\n")
    feedback = "--ack-loss 0.1 --false-ack 1e-3 --q 3,2,2 --digits 19 --json"
    for links in ("--outage 0.1,0.2,0.05 --attempt-limit 3", f"--links '{table}'"):
        assert cli(f"pdp {links} {feedback}").json()["pdp"] == "0.01100112256647205309"
    assert "its own attempt_limit" in cli("pdp --q 2 --attempt-limit 4 --links", table).err
    assert cli("pdp --snr-db 4 --q 3 --attempt-limit 2 --json --curve", curve).json()["pdp"] == "0.01"


def test_several_files_are_the_hops_of_a_chain(tmp_path):
    for name, text in {"a": "x\n0.1\n0.2\n", "b": "x\n0.05\n"}.items():
        (tmp_path / name).write_text(text)
    run = cli("pdp --q 3,2,2 --column outage=x --json --links", tmp_path / "a", "--links", tmp_path / "b")
    assert run.json()["exact"] == "41131/10000000"


def test_delay_shows_each_hops_attempts_and_the_notes(curve):
    found = cli("delay --snr-db 4,6 --q 2,1 --json --curve", curve).json()
    expected = oracle.attempts_per_hop([Fraction(1, 10), Fraction(1, 100)], [2, 1])
    assert list(map(Fraction, found["attempts_per_hop"])) == expected
    assert "interpolated" in found["note"]
    text = cli("delay --snr-db 4,6 --q 2,1 --curve", curve).out
    assert "2    0.999\n" in text and "interpolated" in text


def test_a_curve_for_each_hop(curve, tmp_path):
    other = tmp_path / "other.csv"
    other.write_text("snr_db,bler\n0,0.4\n8,0.1\n")
    assert cli("pdp --snr-db 4 --q 1 --json --curve", curve, "--curve", other).json()["outage"] == [
        "0.1",
        "0.2",
    ]
    assert ",1e-4," in cli("sweep --snr-db 4:8:2 --q 2 --curve", curve).out


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--outage 0.1 --fading slow", "--fading describes channels"),
        ("--los 0.1 --snr-db 1 --mean-burst 2", "Use it with --outage"),
        ("--los 0.1,0.2 --snr-db 1 --antennas 1,2,3", "--antennas gives 3"),
        ("--los 0.1 --snr-db 1 --combining ir --blocklength 200", "not covered"),
        ("--outage 0.1 --column seq=n", "--column describes a file"),
        ("--links {curve} --blocks 9", "Give --curve FILE"),
        ("--outage 0.1 --ack-loss 2", "must lie in [0, 1]"),
        ("--outage 0.9 --mean-burst 2", "at most 2/3"),
        ("--outage 0.1 --spacing 2", "describes a packet log"),
        ("--curve {curve}", "needs the link's SNR"),
        ("--curve {curve} --snr-db 9", "not extrapolated"),
        ("--curve {curve} --snr-db 4 --rate 2", "--rate does not apply"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, cause, curve):
    run = cli(f"pdp --q 2 {options.format(curve=curve.as_posix())}")
    assert run.code == 2
    assert cause in run.err
