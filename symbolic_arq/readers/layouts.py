"""The headings of each kind of table. Letter case, spaces and punctuation do not matter."""

from collections.abc import Collection

from ..model.named import KINDS
from .columns import Layout

SHARES = ("outage", "pdr")
SHAPES = tuple(kind for kind in KINDS if kind != "outage")
FLAGS = ("success", "received", "lost", "status")
LOGS = ("seq", *FLAGS)

_SHARES = {
    "outage": ["outage", "outage probability", "p out", "packet error rate"],
    "pdr": ["pdr", "packet delivery ratio", "delivery ratio", "prr"],
}
_LOOSE_SHARES = {
    "outage": [
        *("P", "P_j", "P_k", "P_e", "PER", "BLER", "FER", "PLR", "outage prob", "error rate", "loss rate"),
        *("block error rate", "frame error rate", "packet loss", "packet loss rate", "packet loss ratio"),
        *("packet error ratio", "error probability", "loss probability"),
    ],
    "pdr": ["PSR", "success rate", "success probability", "delivery rate", "packet reception ratio"],
}
_SNR = {"snr_db": ["snr_db", "snr in db", "mean snr db"]}
_LOOSE_SNR = {"snr_db": ["SNR", "mean SNR", "average SNR", "avg SNR", "SINR", "Es/N0"]}
_CHANNELS = {
    "los": ["los", "los component"],
    "k_factor": ["k_factor", "rician k", "rician k factor"],
    "nakagami_m": ["nakagami_m"],
    "rate": ["rate"],
    **_SNR,
}
_SYMBOLS = {
    "los": ["c", "c_j", "c_k"],
    "k_factor": ["K", "rice k", "rice factor", "rician factor"],
    "nakagami_m": ["m", "nakagami"],
    "rate": ["R"],
}
_HOPS = {"q": ["attempts", "max attempts", "q_j", "q_k"], "hop": ["hop", "link", "link id", "node"]}
_MODELS = {
    "fading": ["fading"],
    "combining": ["combining"],
    "antennas": ["antennas", "rx antennas", "receive antennas"],
    "blocklength": ["blocklength"],
    "mean_burst": ["mean_burst", "mean burst length"],
}
_ENDS = {
    "src": ["src", "source", "from", "sender"],
    "dst": ["dst", "destination", "dest", "to", "target", "receiver"],
    "tx_count": ["tx_count", "packets", "sent", "packets sent"],
    "datetime": ["datetime", "timestamp"],
}
_LOGS = {
    "src": ["tx", "transmitter", "src id", "source id", "sender id", "src node", "tx node", "tx id"],
    "dst": ["rx", "dst id", "target id", "receiver id", "dst node", "rx node", "rx id"],
    "datetime": ["time", "time s", "time ms", "time us", "timestamp ms", "timestamp us", "ts", "rx time"],
    "interval": ["interval ms"],
    "received": ["received", "rx count", "packets received"],
    "success": ["success", "ok", "delivered", "arrived", "ack", "acked", "crc ok", "rx ok"],
    "lost": ["lost", "dropped", "failed"],
    "status": ["status", "result", "outcome"],
    "seq": [
        *("seq", "seq no", "seq nr", "seq num", "seq number", "sequence", "sequence no", "sequence number"),
        *("seq id", "sequence id", "packet seq", "packet id", "pkt id", "packet no", "packet number"),
        *("counter", "frame counter", "fcnt", "icmp seq"),
    ],
}

LINKS = Layout(
    {**_SHARES, **_CHANNELS, "name": ["name", "hop name", "link name"], "q": ["q"]},
    [_LOOSE_SHARES, _LOOSE_SNR, _SYMBOLS, _MODELS, _ENDS, _LOGS, _HOPS],
    lambda keys: any(key in keys for key in (*SHARES, *SHAPES, *LOGS)),
    "the column outage, pdr, los, k_factor or nakagami_m (or, for a packet log, received, seq or success)",
)
CURVE = Layout(
    {**_SHARES, **_SNR},
    [_LOOSE_SHARES, _LOOSE_SNR],
    lambda keys: "snr_db" in keys and any(key in keys for key in SHARES),
    "the columns snr_db and outage (or PER, BLER or pdr: a rate of packets, not of bits)",
)


def _has_links(keys: Collection[str]) -> bool:
    channels = SHAPES if "snr_db" in keys else ()
    return "src" in keys and "dst" in keys and any(key in keys for key in (*SHARES, "etx", *LOGS, *channels))


def network_layout(quality: str | None) -> Layout:
    """`quality` is the column that a graph's weights stand for."""
    weights = {quality: ["weight", "cost", "value"]} if quality else {}
    return Layout(
        {**_SHARES, **_ENDS, "channel": ["channel", "channels"]},
        [_LOOSE_SHARES, _CHANNELS, _LOOSE_SNR, _SYMBOLS, _MODELS, _LOGS, {"etx": ["etx"]}, weights],
        _has_links,
        "the columns src, dst and pdr (or outage, etx, received or seq)",
    )
