"""A link whose hidden state takes one step of a Markov chain with each attempt."""

from abc import abstractmethod
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from .base import RationalLaw, Sampler

if TYPE_CHECKING:
    import numpy as np
    from numpy.random import Generator
    from numpy.typing import NDArray

Row = tuple[Fraction, ...]


class States(NamedTuple):
    start: Row  # the state's law at a packet's first attempt
    transitions: tuple[Row, ...]
    loss: Row  # the chance that an attempt fails, in each state


class MarkovLaw(RationalLaw):
    @property
    @abstractmethod
    def _states(self) -> States: ...

    def _sampler(self, rng: "Generator", packets: int) -> Sampler:
        import numpy as np

        start, transitions, loss = self._states
        # The start is one more row, from which the first attempt steps.
        edges = np.cumsum(np.array([*transitions, start], dtype=object), axis=1)[:, :-1].astype(float)
        chances, states = np.array(loss, dtype=float), np.full(packets, len(loss))

        def fails(trying: "NDArray[np.intp]", n: int) -> "NDArray[np.bool_]":
            states[trying] = (rng.random((len(trying), 1)) >= edges[states[trying]]).sum(axis=1)
            lost: NDArray[np.bool_] = rng.random(len(trying)) < chances[states[trying]]
            return lost

        return fails
