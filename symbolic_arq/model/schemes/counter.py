"""A counter of B bits in the packet carries unused attempts forward, as many as it can hold."""

from .base import Count
from .cumulative import Cumulative


class Counter(Cumulative):
    capacity: int

    def __init__(self, bits: int) -> None:
        self.name, self.capacity = f"counter:{bits}", 2**bits - 1
        self.spare_formula = f"min({self.capacity}, {{own}} + {{borrowed}} - {{used}})"

    def spare(self, hop: int, own: int, borrowed: Count, used: Count) -> Count:
        left = own + borrowed - used
        return left - (left - self.capacity) * (left > self.capacity)
