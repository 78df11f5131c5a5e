"""Reading generated packets in each layout, in a new process so that its memory shows."""

import json
import subprocess
import sys

import numpy as np
import pytest
from targets import OURS, Within, Work

PACKETS = 10**7
# The peak of the process's own pages: getrusage would report that of the parent before the exec.
READ = """
import json, re, sys
import symbolic_arq as arq
if sys.argv[2] == "chain":
    traces = list(arq.read_links(sys.argv[1], columns=sys.argv[3:]))
else:
    traces = [link for _, _, link in arq.read_network(sys.argv[1]).edges(data="link")]
peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps([sum(t.sent for t in traces), sum(t.lost for t in traces), peak]))
"""


def strings(arrived):
    yield "src,dst,received\n"
    for link, packets in enumerate(arrived.T):
        yield f"{link},{link + 1},{(packets + np.uint8(48)).tobytes().decode()}\n"


def numbered(arrived, modulus):
    yield "src,dst,seq\n"
    for start in range(0, len(arrived), step := 10**5 // arrived.shape[1]):
        rows, links = (each.tolist() for each in np.nonzero(arrived[start : start + step]))
        yield "".join([f"{k},{k + 1},{(start + n) % modulus}\n" for n, k in zip(rows, links, strict=True)])


def flagged(arrived):
    yield "src,dst,success\n"
    lines = np.array(
        [[f"{link},{link + 1},{flag}\n" for flag in (0, 1)] for link in range(arrived.shape[1])], object
    )
    for part in np.array_split(arrived, 100):
        yield "".join(lines[np.arange(part.shape[1]), part.astype(int)].ravel())


def in_full(arrived):
    yield "time,src,dst,seq,rssi,success\n"
    for start in range(0, len(arrived), 10**5):
        flags = enumerate(arrived[start : start + 10**5, 0].astype(int).tolist(), start)
        yield "".join([f"{n}.25,0,1,{n % 65536},-71,{flag}\n" for n, flag in flags])


def dated(arrived, shuffled):
    yield "timestamp,src,dst,seq,rssi\n"
    heard = np.flatnonzero(arrived)
    for part in np.array_split(np.random.default_rng(2).permutation(heard) if shuffled else heard, 100):
        dates = np.datetime_as_string(np.datetime64("2024-05-01T10:00:00.000000") + 10_000 * part).tolist()
        yield "".join([f"{t}+00:00,0,1,{n % 65536},-71\n" for t, n in zip(dates, part.tolist(), strict=True)])


LAYOUTS = {
    "one `received` string": (1, "chain", strings),
    "`received` strings of 400 links": (400, "network", strings),
    "16-bit sequence numbers of one link": (1, "chain", lambda arrived: numbered(arrived, 2**16)),
    "8-bit sequence numbers of 400 links": (400, "network", lambda arrived: numbered(arrived, 2**8)),
    "success flags of 400 links": (400, "network", flagged),
    "times, sequence numbers and flags of one link": (1, "network", in_full),
    "ISO dates and sequence numbers of one link": (1, "network", lambda arrived: dated(arrived, False)),
    "ISO dates and sequence numbers, shuffled": (1, "network", lambda arrived: dated(arrived, True)),
}


def flat_json(arrived):
    for n in np.flatnonzero(arrived).tolist():
        yield f'{{"time": {60 * n}, "dev_eui": "70B3D57E", "fcnt": {n % 65536}, "rssi": {-70 - n % 23}}}\n'


def nested_json(arrived):
    for n in np.flatnonzero(arrived).tolist():
        yield (
            f'{{"end_device_ids": {{"device_id": "shed"}}, "received_at": "2024-05-01T10:00:{n % 60:02}Z", '
            f'"uplink_message": {{"f_port": 1, "f_cnt": {n}, "frm_payload": "{n:08x}", '
            f'"rx_metadata": [{{"gateway_id": "gw{n % 3}", "rssi": {-70 - n % 23}}}]}}}}\n'
        )


def ping(arrived):
    yield "PING 192.0.2.7 (192.0.2.7) 56(84) bytes of data.\n"
    for n in np.flatnonzero(arrived).tolist():
        yield f"64 bytes from 192.0.2.7: icmp_seq={(n + 1) % 65536} ttl=64 time=2.13 ms\n"


TEXTS = {
    "JSON lines": (flat_json, []),
    "nested JSON lines, by a dotted path": (nested_json, ["seq=uplink_message.f_cnt"]),
    "the output of ping": (ping, []),
}
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")


@pytest.fixture
def measure_reading(measure, record, tmp_path):
    def run(title, arrived, lines, *arguments):
        arrived[[0, -1]] = True
        with open(path := tmp_path / "log", "w") as file:
            file.writelines(lines(arrived))

        def read():
            command = [sys.executable, "-c", READ, path, *arguments]
            return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

        def check(found):
            record(Work(f"{title}: memory", Within(300e6, "B")), OURS, found[2], "B")
            return found[:2] == [arrived.size, arrived.size - arrived.sum()]

        try:
            measure(Work(title, Within(10)), read, check, rounds=1)
        finally:
            path.unlink()

    return run


@pytest.mark.parametrize(
    "layout", LAYOUTS, ids=["string", "strings", "seq", "seqs", "flags", "full", "dates", "shuffled"]
)
def test_ten_million_packets(measure_reading, layout):
    links, kind, lines = LAYOUTS[layout]
    arrived = np.random.default_rng(1).random((PACKETS // links, links)) > 0.05
    measure_reading(f"Reading ten million packets, {layout}", arrived, lines, kind)


@pytest.mark.parametrize("layout", TEXTS, ids=["json", "nested", "ping"])
def test_a_million_lines(measure_reading, layout):
    lines, columns = TEXTS[layout]
    arrived = np.random.default_rng(1).random(1_060_000) > 0.05
    measure_reading(f"Reading a million lines, {layout}", arrived, lines, "chain", *columns)
