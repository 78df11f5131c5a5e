"""The items of a list of links, whatever holds them."""

from typing import Any

from .containers import has_headings
from .laws.packets import is_boolean_array
from .parsing import to_list


def link_items(values: Any) -> list[Any]:
    """A container with headings is a link table, which only the readers above this layer understand."""
    if is_boolean_array(values):
        return [values]
    if has_headings(values) or hasattr(values, "iloc"):
        from ..readers.link_table import links_by_index, read_links

        values = read_links(values) if has_headings(values) else links_by_index(values) or values
    return to_list(values, "The list of links")
