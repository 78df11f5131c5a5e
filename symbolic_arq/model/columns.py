"""Plain-text tables. No cell is ever cut or wrapped, since a cut number is a wrong one."""

from collections.abc import Iterable, Sequence


def aligned(rows: Iterable[Sequence[object]]) -> list[str]:
    """The lines of a table with left-aligned columns.

    >>> aligned([("hop", "q"), (1, 12)])
    ['hop  q', '1    12']
    """
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
