"""The public function: broadcast the arguments, and hand the chains to batches a chunk at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...errors import InputError, quoted
from ...model.chain import AllocationLike
from ...model.links import LinksLike
from ...model.schemes import SEMI, SchemeLike, to_scheme
from ...numerics.wide import Floats
from .batch import Batch
from .inputs import Arguments, Array, to_arguments

Positions = NDArray[np.intp]
_CHUNK = 2**16


def pdp_array(
    links: LinksLike | ArrayLike,
    q: AllocationLike | ArrayLike,
    snr_db: ArrayLike | None = None,
    log10: bool = False,
    *,
    scheme: SchemeLike = SEMI,
) -> Floats:
    """The packet-drop probability of many chains at once, in floats, for plots and numerical searches.

    The last axis of `links`, `q` and `snr_db` is the hops, and the three broadcast against one another.
    The relative error is at most 1e-12 down to 2.2e-308, where floats end. That is tested against `pdp`,
    and not proven.

    Parameters
    ----------
    links
        An array of outage probabilities, of shape (..., hops), or links as `pdp` takes them.
    q
        The attempts that each hop owns: one number for all, a list, or an array of shape (..., hops).
    snr_db
        Mean SNRs in dB, which take the place of the channels' own. Use the shape (n, 1) for n chains
        with one SNR at every hop, or (n, hops). A link that has no SNR stays as it is.
    log10
        Return the base-10 logarithm, which stays right below the range of floats and for a PDP near 1.
    scheme
        "semi-cumulative", "non-cooperative", "fully-cumulative", "counter:B" or a `SharingRule`.

    Returns
    -------
    numpy.ndarray
        The broadcast shape without its last axis. One chain gives a `numpy.float64`.

    Examples
    --------
    >>> pdp_array([[0.1, 0.2, 0.05], [0.5, 0.5, 0.5]], q=[3, 2, 2]).round(10).tolist()
    [0.0041131, 0.359375]
    >>> from symbolic_arq import Rician
    >>> links = [Rician(los, snr_db=0) for los in (0.1, 0.5, 0.9, 0.3, 0.7)]
    >>> pdp_array(links, [4, 2, 1, 3, 2], snr_db=[[10], [60], [1000]], log10=True).round(4).tolist()
    [-3.039, -15.0408, -203.0412]
    """
    if not isinstance(log10, bool | np.bool_):
        raise InputError(f"log10 must be True or False, not {quoted(log10)}. Give a scheme as scheme=.")
    given, rule = to_arguments(links, q, snr_db), to_scheme(scheme)
    has_links = given.links.dtype == object
    values = given.snr_db if has_links else given.links

    @lru_cache(maxsize=256)
    def batch(links_row: int, q_row: int) -> Batch:
        chain = tuple(_row(given.links, links_row, given.hops)) if has_links else None
        return Batch(chain, tuple(_row(given.q, q_row, given.hops).astype(int).tolist()), rule, bool(log10))

    # Once glibc has freed a block this large, it keeps a batch's scratch memory for the next batch.
    # Otherwise each batch takes its pages from the system anew, which doubles the time.
    np.empty(2**19)
    result = np.empty(math.prod(given.shape))
    with np.errstate(all="ignore"):
        for start in range(0, result.size, _CHUNK):
            for rows, alike in _groups(given, np.arange(start, min(start + _CHUNK, result.size))):
                walk = batch(*rows)
                for part in np.array_split(alike, -(-alike.size // walk.size)):
                    result[part] = walk(None if values is None else _columns(values, given.shape, part))
    return result.reshape(given.shape)[()]


def _row(array: Array, index: int, hops: int) -> Array:
    return np.broadcast_to(array[np.unravel_index(index, array.shape[:-1])], hops)


def _taken(array: Array, shape: tuple[int, ...], positions: Positions) -> Array:
    """The rows at these rising positions of the flat result. The broadcast array is never made."""
    whole = shape or (1,)
    view = np.broadcast_to(array, (*whole, array.shape[-1]))
    if len(whole) == 1 and positions[-1] - positions[0] == len(positions) - 1:
        return view[positions[0] : positions[-1] + 1]
    return view[np.unravel_index(positions, whole)]


def _columns(values: Array, shape: tuple[int, ...], positions: Positions) -> Floats:
    rows = _taken(values, shape, positions)
    if rows.dtype.kind == "f" and rows.itemsize < 8:
        rows = rows.astype(str)  # a short float, too, means the decimal that it prints as
    return rows.T.astype(float, order="C")


def _groups(given: Arguments, positions: Positions) -> Iterator[tuple[tuple[int, int], Positions]]:
    """The positions whose chains share their links and their q, with the row of each that they share."""
    links = given.links if given.links.dtype == object else np.zeros(1)
    if links.size == links.shape[-1] and given.q.size == given.q.shape[-1]:
        yield (0, 0), positions
        return
    links_rows, q_rows = (
        _taken(np.arange(array[..., 0].size).reshape(*array.shape[:-1], 1), given.shape, positions)
        for array in (links, given.q)
    )
    keys = np.hstack([links_rows, _taken(given.q, given.shape, positions)])
    order = np.lexsort(keys.T)
    for alike in np.split(order, 1 + np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1))):
        yield (int(links_rows[alike[0], 0]), int(q_rows[alike[0], 0])), positions[alike]
