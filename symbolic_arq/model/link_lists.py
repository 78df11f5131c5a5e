"""The items of a list of links, whatever holds them."""

from typing import Any

from .containers import has_headings
from .laws.packets import is_boolean_array
from .parsing import to_list


def link_items(values: Any) -> list[Any]:
    """A container with headings is a link table, which only the readers above this layer understand."""
    if is_boolean_array(values):
        return [values]
    is_series = hasattr(values, "iloc") and values.ndim == 1
    if is_series or has_headings(values):
        from ..readers.link_table import links_in_series, read_links

        values = (links_in_series(values) or values) if is_series else read_links(values)
    return to_list(values, "The list of links")
