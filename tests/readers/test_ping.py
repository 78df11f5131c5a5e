"""The output of ping is written from known packets, in each system's words, and must give them back."""

import io
import random
import warnings
from contextlib import suppress
from fractions import Fraction

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cli

import symbolic_arq as arq

pytestmark = pytest.mark.filterwarnings("error::symbolic_arq.InputWarning")
HOST = "192.0.2.7"


def unix(start, reply, summary, first, silence=""):
    def write(packets):
        lines = [(reply if bit == "1" else silence) for bit in packets]
        lines = [line.format(n=n % 2**16) for n, line in enumerate(lines, first) if line]
        ending = summary.format(len(packets), packets.count("1"))
        return "\n".join([start, *lines, "", f"--- {HOST} ping statistics ---", ending, ""])

    return write


def windows(start, reply, silence, summary):
    def write(packets):
        lines = [reply if bit == "1" else silence for bit in packets]
        ending = summary.format(len(packets), packets.count("1"), packets.count("0"))
        return "\r\n".join(["", start, *lines, "", ending, ""])

    return write


LINUX = (
    f"PING mast ({HOST}) 56(84) bytes of data.",
    f"64 bytes from {HOST}: icmp_seq={{n}} ttl=64 time=2.1 ms",
    "{} packets transmitted, {} received, 15% packet loss, time 19020ms\n"
    "rtt min/avg/max/mdev = 2.1/2.1/2.1/0.000 ms",
    1,
)
BSD = (
    f"PING {HOST} ({HOST}): 56 data bytes",
    LINUX[1],
    "{} packets transmitted, {} packets received, 9.1% packet loss",
    0,
)
WINDOWS = (
    f"Pinging mast [{HOST}] with 32 bytes of data:",
    f"Reply from {HOST}: bytes=32 time<1ms TTL=64",
    "Request timed out.",
    f"Ping statistics for {HOST}:\r\n    Packets: Sent = {{}}, Received = {{}}, Lost = {{}} (25% loss),\r\n"
    "Approximate round trip times in milli-seconds:\r\n    Minimum = 1ms, Maximum = 3ms, Average = 2ms",
)
SYSTEMS = {
    "linux": unix(*LINUX),
    "linux -D -O": unix(
        LINUX[0], "[1714557600.125] " + LINUX[1], *LINUX[2:], "[1714557600.5] no answer yet for icmp_seq={n}"
    ),
    "linux errors": unix(*LINUX, "From 192.0.2.1 icmp_seq={n} Destination Host Unreachable"),
    "linux no route": unix(*LINUX, "ping: sendmsg: Network is unreachable"),
    "linux damage": unix(*LINUX, LINUX[1] + " (BAD CHECKSUM!)"),
    "linux ipv6": unix(
        "PING 2001:db8::7(2001:db8::7) 56 data bytes", LINUX[1].replace(HOST, "2001:db8::7"), *LINUX[2:]
    ),
    "linux german": unix(
        f"PING mast ({HOST}) 56(84) Bytes an Daten.",
        f"64 Bytes von {HOST}: icmp_seq={{n}} ttl=64 Zeit=2.1 ms",
        "{} Pakete übertragen, {} empfangen, 15% Paketverlust, Zeit 19020ms",
        1,
    ),
    "busybox": unix(BSD[0], LINUX[1].replace("icmp_", ""), *BSD[2:]),
    "macos": unix(*BSD, "Request timeout for icmp_seq {n}"),
    "macos errors": unix(
        *BSD,
        "92 bytes from 192.0.2.1: Destination Host Unreachable\n"
        "Vr HL TOS  Len   ID Flg  off TTL Pro  cks      Src      Dst\n"
        f" 4  5  00 5400 a1b2   0 0000  3f  01 1c2d 192.0.2.9  {HOST}\n\nRequest timeout for icmp_seq {{n}}",
    ),
    "macos ipv6": unix(
        "PING6(56=40+8+8 bytes) 2001:db8::1 --> 2001:db8::7",
        "16 bytes from 2001:db8::7, icmp_seq={n} hlim=64 time=2.1 ms",
        *BSD[2:],
    ),
    "windows": windows(*WINDOWS),
    "windows failure": windows(*WINDOWS[:2], "PING: transmit failed. General failure.", WINDOWS[3]),
    "windows ipv6": windows(
        "Pinging 2001:db8::7 with 32 bytes of data:", "Reply from 2001:db8::7: time=3ms ", *WINDOWS[2:]
    ),
    "windows german": windows(
        f"Ping wird ausgeführt für {HOST} mit 32 Bytes Daten:",
        f"Antwort von {HOST}: Bytes=32 Zeit=3ms TTL=64",
        "Zeitüberschreitung der Anforderung.",
        f"Ping-Statistik für {HOST}:\r\n    Pakete: Gesendet = {{}}, Empfangen = {{}}, Verloren = {{}}\r\n"
        "    (25% Verlust),\r\nCa. Zeitangaben in Millisek.:\r\n"
        "    Minimum = 1ms, Maximum = 3ms, Mittelwert = 2ms",
    ),
    "windows french": windows(
        f"Envoi d'une requête 'Ping'  {HOST} avec 32 octets de données\u00a0:",
        f"Réponse de {HOST}\u00a0: octets=32 temps=3 ms TTL=64",
        "Délai d'attente de la demande dépassé.",
        f"Statistiques Ping pour {HOST}:\r\n"
        "    Paquets\u00a0: envoyés = {}, reçus = {}, perdus = {} (perte 25%),",
    ),
}
linux, macos = SYSTEMS["linux"], SYSTEMS["macos"]


def read(text, **options):
    return arq.read_links(io.BytesIO(text.encode() if isinstance(text, str) else text), **options)


def packets_in(text, **options):
    return ["".join("01"[bit] for bit in link.received.tolist()) for link in read(text, **options)]


def notes(text):
    return " ".join(read(text).notes)


@pytest.mark.parametrize("system", SYSTEMS)
def test_each_system_with_losses_at_both_ends(system):
    for packets in ("1", "1110", "0011010011000", "0000", "0" * 300 + "1"):
        assert packets_in(SYSTEMS[system](packets)) == [packets]
    assert "round trip" in notes(SYSTEMS[system]("10"))


@pytest.mark.parametrize("system", ["linux", "macos", "busybox", "windows"])
def test_time_stamps_that_a_script_adds(system):
    lines = SYSTEMS[system]("0110100").splitlines()
    assert packets_in("".join(f"2024-05-01 10:00:{n:02}, {line}\n" for n, line in enumerate(lines))) == [
        "0110100"
    ]


def test_powershell_saves_utf16():
    assert packets_in(SYSTEMS["windows"]("1101").encode("utf-16")) == ["1101"]


@pytest.mark.parametrize("system", ["linux", "macos"])
def test_the_counter_wraps(system):
    packets = "01" + "0" * 40_000 + "1" + "0" * 25_528 + "11011001110" + "0"
    text = SYSTEMS[system](packets)
    assert packets_in("\n".join(line for line in text.split("\n") if "timeout" not in line)) == [packets]


def test_duplicate_late_and_redirected_replies():
    lines = macos("10111").split("\n")
    lines[4:4] = [lines[1] + " (DUP!)", "From 192.0.2.1: icmp_seq=3 Redirect Host(New nexthop: 192.0.2.2)"]
    lines[6:6] = [BSD[1].format(n=1)]
    text = "\n".join(lines).replace("4 packets received", "5 packets received, +1 duplicates")
    assert packets_in(text) == ["11111"] and "1 reply to a request that was already" in notes(text)


def test_windows_counts_an_error_as_received_and_we_do_not():
    error = "Reply from 192.0.2.1: Destination host unreachable."
    text = SYSTEMS["windows"]("1001").replace(WINDOWS[2], error).replace("Received = 2", "Received = 4")
    assert packets_in(text) == ["1001"] and "2 replies that reported an error" in notes(text)


def test_windows_goes_on_after_a_summary_on_ctrl_break():
    whole, part = SYSTEMS["windows"]("10110"), SYSTEMS["windows"]("10")
    assert packets_in(part + "Control-Break\r\n" + whole.split(WINDOWS[2], 1)[1]) == ["10110"]


def test_without_a_summary_the_last_losses_need_the_number_sent():
    text = linux("011000").partition("\n\n")[0]
    assert packets_in(text) == ["011"] and "--sent" in notes(text)
    assert packets_in(text, sent=6) == ["011000"]


def test_only_the_end_of_the_output():
    assert packets_in("\n".join(linux("1" * 500 + "1011").split("\n")[501:])) == ["1011"]


def test_replies_that_the_summary_counts_but_no_line_shows():
    with pytest.warns(arq.InputWarning, match="1 reply that the summary counts"):
        assert packets_in(linux("101").replace("2 received", "3 received")) == ["101"]


def test_runs_to_one_host_are_joined_with_or_without_their_headings():
    text = linux("1101") + linux("0111") + linux("1") + linux("10")
    assert packets_in(text) == ["1101" + "0111" + "1" + "10"] and "joined" in notes(text)
    replies = "".join(line + "\n" for line in (linux("1101") + linux("111")).split("\n") if "from" in line)
    assert packets_in(replies) == ["1101" + "111"]


def test_several_hosts_are_no_chain_until_they_are_picked():
    text = linux("110") + linux("1011").replace("mast", "roof")
    with pytest.raises(arq.InputError, match=r"'mast', 'roof'. Which is meant"):
        read(text)
    assert packets_in(text, link=["roof", "mast"]) == ["1011", "110"]


def test_a_table_that_quotes_ping_is_a_table():
    assert packets_in(f"success,raw\n1,{LINUX[1].format(n=1)}\n0,Request timed out.\n") == ["10"]
    assert read(f"# {LINUX[0]}\npdr\n0.9\n").links == (Fraction(1, 10),)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (
            lambda: read(f"{LINUX[0]}\n\n{LINUX[2].format(20, 17)}\n"),
            "without -q or -f, or give --outage 3/20",
        ),
        (lambda: read(linux("10"), sent=1), "spans 2 packets"),
        (lambda: read(linux("10"), snr_db=1), "does not apply"),
        (lambda: read(linux("10"), columns="seq=x"), "has no columns"),
        (lambda: read(linux("1").replace("1 packets", "9999999999 packets")), "the limit"),
        (lambda: arq.read_network(io.StringIO(linux("10"))), "--links FILE for each hop"),
    ],
)
def test_refusals(use, message):
    with pytest.raises(arq.InputError, match=message):
        use()


def test_a_plan_from_the_logs_of_two_hops_in_one_command(tmp_path):
    rng = random.Random(1)
    hops = ["".join("01"[rng.random() > loss] for _ in range(400)) for loss in (0.1, 0.25)]
    (first := tmp_path / "hop1.txt").write_text(linux(hops[0]))
    (second := tmp_path / "hop2.txt").write_text(SYSTEMS["windows"](hops[1]))
    plan = cli("optimize --target 1e-2 --law independent --json --links", first, "--links", second).json()
    outages = [Fraction(packets.count("0"), 400) for packets in hops]
    assert oracle.close(plan["pdp"], oracle.pdp(outages, plan["q"]), 1e-12) and float(plan["pdp"]) <= 1e-2
    fewer = sum(plan["q"]) - 1
    assert all(oracle.pdp(outages, (own, fewer - own)) > 1e-2 for own in range(1, fewer))
    assert sum("round trip" in note for note in plan["notes"]) == 1


@settings(max_examples=40)
@given(st.lists(st.sampled_from([line for write in SYSTEMS.values() for line in write("0110").splitlines()])))
def test_any_mixture_of_lines_gives_traces_or_our_error(lines):
    with suppress(arq.InputError), warnings.catch_warnings(action="ignore"):
        assert all(link.sent for link in read("\n".join(lines)))
