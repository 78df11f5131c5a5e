# FORWARDER
from typing import Any

from ...errors import InputError


def fades(channel: Any) -> Any:
    return channel.gain.fades


def gain_threshold(channel: Any) -> Any:
    return channel.threshold()


def adds_gains(channel: Any) -> Any:
    return channel.antennas > 1 or grows_with_attempts(channel)[0]


def grows_with_attempts(channel: Any) -> Any:
    if (
        channel.combining == "ir"
        or channel.shadowing_db
        or hasattr(channel, "_own")
        or hasattr(channel, "_gain")
    ):
        raise InputError(f"{channel!r} has no formula.")
    chase = channel.combining == "chase"
    return chase and channel.fading == "fast", chase and channel.fading == "slow"


def outage_formula(channel: Any, alpha: Any) -> Any:
    return channel.formula(1, alpha)
