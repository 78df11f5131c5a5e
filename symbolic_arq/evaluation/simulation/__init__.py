"""Monte Carlo runs of the protocol itself, as a check that uses no formula of the analysis.

`estimate` sends plain packets and counts the drops, or weighted packets (`weighted`) where drops are rare.
A weighted packet's attempts are drawn by `weighted_links`, and on a fading channel by `deep_fades`.
"""

from .estimate import Simulation, simulate, to_packets, to_relative_error

__all__ = ["Simulation", "simulate", "to_packets", "to_relative_error"]
