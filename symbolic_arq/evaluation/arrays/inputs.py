"""The arguments of `pdp_array`, read as arrays whose last axis is the hops."""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import limits
from ...errors import InputError, LimitError, quoted, warn
from ...inputs import to_links
from ...model.chain import AllocationLike, to_allocation
from ...model.chain_snr import reference_snr, snr_range, snrs_differ
from ...model.channels.base import Channel
from ...model.containers import labels_of
from ...model.links import Link, LinksLike, to_link
from ...numerics.numbers import to_count, to_fraction, to_probability

Array = NDArray[np.generic]


class Arguments(NamedTuple):
    """`links` holds outages as numbers, or links as objects. `shape` is that of the result."""

    links: Array
    q: Array
    snr_db: Array | None
    shape: tuple[int, ...]
    hops: int


def to_arguments(
    links: LinksLike | ArrayLike, q: AllocationLike | ArrayLike, snr_db: ArrayLike | None
) -> Arguments:
    arrays = {"links": _to_links(links), "q": _to_attempts(q)}
    if snr_db is not None:
        arrays["snr_db"] = _to_numbers(snr_db, "snr_db")
    try:
        *shape, hops = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        cure = " For one SNR at every hop of a chain, pass snr_db[..., None]." * (snr_db is not None)
        raise InputError(
            f"These shapes do not broadcast: {shapes}. The last axis of each is the hops, so its length "
            f"is their number or 1.{cure}"
        ) from None
    to_count(hops, "The number of hops, which is the length of the last axis,", 1, limits.HOPS)
    if np.prod(shape, dtype=float) > limits.ARRAY_CHAINS:
        raise LimitError(
            f"The result would have the shape {tuple(shape)}, past the limit of {limits.ARRAY_CHAINS:,} "
            "chains. Ask for it in parts."
        )
    if snr_db is not None:
        _check_snrs(arrays["links"], arrays["snr_db"])
    return Arguments(arrays["links"], arrays["q"], arrays.get("snr_db"), tuple(shape), hops)


def _as_array(values: object, what: str) -> Array:
    if labels_of(values) is not None:
        raise InputError(
            f"{what} is a frame, whose rows could be chains or hops. Pass frame.to_numpy() if each row is a "
            "chain, or one column if each row is a hop."
        )
    if np.ma.is_masked(values):
        raise InputError(f"{what} has masked values. Fill them in, or leave those chains out.")
    try:
        return np.atleast_1d(np.asarray(values))
    except ValueError:
        raise InputError(
            f"{what} has rows of different lengths. Give an array whose last axis is the hops, such as "
            "numpy.stack(numpy.broadcast_arrays(*columns), axis=-1)."
        ) from None


def _is_numeric(array: Array) -> bool:
    return array.dtype.kind in "fiu"


def _extremes(array: Array) -> list[float]:
    """The least and the greatest element. Both are NaN if any element is."""
    return [array.min(), array.max()] if array.size else []


def _to_links(links: LinksLike | ArrayLike) -> Array:
    """A frame, a series, and all else that is not an array or a list, is one chain, as `pdp` reads it."""
    is_frame = labels_of(links) is not None
    has_labels = is_frame or hasattr(links, "iloc")
    if not has_labels and (isinstance(links, list | tuple) or hasattr(links, "__array__")):
        array = _as_array(links, "links") if not _has_booleans(links) else np.empty(0, bool)
        if _is_numeric(array):
            for value in _extremes(array):
                to_probability(value, "Every outage probability")
            return array
        if array.ndim > 1 and array.dtype != bool:
            what = "Every outage probability"
            return _objects([to_link(value, what) for value in array.flat]).reshape(array.shape)
    try:
        return _objects(to_links(cast(LinksLike, links)))
    except InputError as error:
        if not is_frame:
            raise
        raise InputError(f"{error} If each row of the frame is a chain, pass frame.to_numpy().") from None


def _has_booleans(links: object) -> bool:
    """Booleans are a trace's packets, as everywhere else, and never the outages 0 and 1."""
    items = links if isinstance(links, list | tuple) else [links]
    return any(isinstance(item, bool) or str(getattr(item, "dtype", "")) == "bool" for item in items)


def _objects(links: Sequence[Link]) -> Array:
    return np.fromiter(links, object, len(links))


def _to_attempts(q: AllocationLike | ArrayLike) -> Array:
    array = _as_array(q, "q")
    if array.ndim == 1:
        return np.array(to_allocation(cast(AllocationLike, q)))
    array = _to_numbers(array, "q")
    broken = array[array != np.floor(array)][:1] if array.dtype.kind == "f" else array[:0]
    for value in [*_extremes(array), *broken]:
        to_count(value, "Every value of q", 0, limits.ATTEMPTS)
    return array


def _to_numbers(values: object, what: str) -> Array:
    array = _as_array(values, what)
    if _is_numeric(array):
        return array
    if array.dtype.kind not in "OU":
        raise InputError(f"{what} must hold real numbers, not {quoted(array.dtype.name)} values.")
    numbers = [to_fraction(value, f"Every value of {what}") for value in array.ravel().tolist()]
    return np.array([float(number) if abs(number) < 1e300 else 1e300 for number in numbers]).reshape(
        array.shape
    )


def _check_snrs(links: Array, snr_db: Array) -> None:
    """Each channel refuses an SNR that it has no law for, in its own words."""
    if _is_numeric(links):
        raise InputError("Fixed outages do not depend on the SNR. Leave out snr_db, or give channels.")
    if links.size:
        reference_snr(links.ravel().tolist())
    ends = _extremes(snr_db)
    if not np.isfinite(ends).all():
        raise InputError("Every value of snr_db must be a finite number of dB, and not NaN or infinite.")
    for hop in range(links.shape[-1]):
        for link in {link for link in links[..., hop].flat if isinstance(link, Channel)}:
            low, high = map(float, snr_range([link]))
            if not all(low < end < high for end in ends):
                for end in _extremes(snr_db[..., hop] if snr_db.shape[-1] == links.shape[-1] else snr_db):
                    link.at_snr(end)
    rows = links.reshape(-1, links.shape[-1]).tolist() if snr_db.shape[-1] == 1 else []
    if any(map(snrs_differ, rows)):
        warn(
            "snr_db replaces the links' own SNRs, which differ, with one value for all hops. To keep the "
            "differences, add them to snr_db along its last axis."
        )
