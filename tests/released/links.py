"""Each way in which release 0.2.0 could give a link.

`links-0.2.0.json` holds their pickles, with what that release computed from them. It was written by
`main` on that release, and is never made again. A later release adds a file of its own.
"""

import base64
import json
import math
import pickle
import sys
import warnings
from fractions import Fraction

import sympy as sp

import symbolic_arq as arq

SNR = sp.Symbol("snr", positive=True)
RAYLEIGH = 1 - sp.exp(-1 / SNR)
STEPS = [[0.9, 0.1], [0.4, 0.6]]
CURVE = [0, 4, 8], [0.5, 0.1, 0.001]
LOG = "1100011101111101111001"


def rayleigh_outage(snr):
    return -math.expm1(-1 / snr)


def harmonic_law(n):
    return Fraction(1, 3 * n)


LINKS = {
    "Rician by LOS": lambda: arq.Rician(0.5, snr_db=5),
    "Rician by K": lambda: arq.Rician(k_factor=3, snr_db=5, rate=2),
    "Rician, no fading": lambda: arq.Rician(1, snr_db=-2, combining="chase"),
    "Rician, slow": lambda: arq.Rician(0.5, snr_db=5, fading="slow"),
    "Rician, Chase": lambda: arq.Rician(0.5, snr_db=0, combining="chase"),
    "Rician, slow Chase": lambda: arq.Rician(0.5, snr_db=5, fading="slow", combining="chase", antennas=2),
    "Rician, short packet": lambda: arq.Rician(0.5, snr_db=5, blocklength=200),
    "Rician, moved": lambda: arq.Rician(0.5, snr_db=0, antennas=2).at_snr(3),
    "Rayleigh": lambda: arq.Rayleigh(snr_db=7, rate=2),
    "Rayleigh, Chase": lambda: arq.Rayleigh(snr_db=0, combining="chase", antennas=2),
    "Nakagami": lambda: arq.Nakagami(2.5, snr_db=3),
    "Nakagami, slow Chase": lambda: arq.Nakagami(0.5, snr_db=3, fading="slow", combining="chase"),
    "Nakagami, short packet": lambda: arq.Nakagami(2, snr_db=0, antennas=2, blocklength=100),
    "CustomChannel, expression": lambda: arq.CustomChannel(RAYLEIGH, snr_db=5),
    "CustomChannel, in dB": lambda: arq.CustomChannel(
        sp.exp(-SNR / 4), snr_db=5, in_db=True, snr_range=(1, 30)
    ),
    "CustomChannel, slow Chase": lambda: arq.CustomChannel(
        RAYLEIGH, snr_db=5, fading="slow", combining="chase"
    ),
    "CustomChannel, function": lambda: arq.CustomChannel(rayleigh_outage, snr_db=5),
    "ErrorCurve": lambda: arq.ErrorCurve(*CURVE, snr_db=3, notes=["measured indoors"]),
    "ErrorCurve, no SNR": lambda: arq.ErrorCurve(*CURVE),
    "ErrorCurve, with a zero": lambda: arq.ErrorCurve([0, 4, 8], [0.5, 0.1, 0], snr_db=2),
    "FailureLaw, list": lambda: arq.FailureLaw(["1/2", "1/2", "1/100"]),
    "FailureLaw, function": lambda: arq.FailureLaw(harmonic_law),
    "Gilbert": lambda: arq.Gilbert(0.2, mean_burst=4),
    "Gilbert, independent": lambda: arq.Gilbert(0.5, mean_burst=2),
    "GilbertElliott": lambda: arq.GilbertElliott(STEPS, loss=[0.01, 0.5]),
    "GilbertElliott, with a start": lambda: arq.GilbertElliott(STEPS, loss=[0.01, 0.5], start=[0, 1]),
    "GilbertElliott, rounded": lambda: arq.GilbertElliott([[1 - 0.7, 0.7], [0.4, 0.6]], loss=[0.01, 0.5]),
    "Trace": lambda: arq.Trace(LOG),
    "Trace, measured": lambda: arq.Trace(LOG, law="measured", spacing=2),
    "Trace, independent": lambda: arq.Trace([True, False, True, True], law="independent"),
}


def results(link):
    if repr(link).endswith("dB)"):  # a curve that has no SNR of its own
        link = link.at_snr(1)
    found = {
        "pdp": str(arq.pdp(link, q=[3, 1, 2], digits=14)),
        "simulated": list(arq.simulate(link, q=[3, 1, 2], packets=2000, seed=7).dropped_per_hop),
    }
    if isinstance(link, arq.Channel):
        found["pdp at 4 dB"] = str(arq.pdp(link.at_snr(4), q=[3, 1, 2], digits=14))
    return found


def frozen(link):
    """A link is pickled before its use and after, since it may keep what it has computed."""
    fresh, found = pickle.dumps(link), results(link)
    pickles = dict.fromkeys([fresh, pickle.dumps(link), pickle.dumps(link, protocol=2)])
    return {"repr": repr(link), "results": found, "pickles": [base64.b64encode(p).decode() for p in pickles]}


def main():
    warnings.simplefilter("ignore", arq.InputWarning)
    json.dump({name: frozen(make()) for name, make in LINKS.items()}, sys.stdout, indent=1)
