"""What `sweep` returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from ..numerics.numbers import NumberLike
from .columns import to_frame
from .row import Axis, SweepRow

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame


@dataclass(frozen=True)
class Sweep:
    """Curves of the PDP over one parameter.

    Attributes
    ----------
    axis
        The field of the rows that varies along a curve: "snr_db", "rate", "los", "blocklength" or "budget".
    rows
        A `SweepRow` for each point, curve by curve.
    complete
        False after Ctrl-C. The rows are then those that were finished.
    notes
        What was assumed or left out, and the links' own caveats.

    Examples
    --------
    >>> from symbolic_arq import sweep
    >>> result = sweep([0.1, 0.2], budget="2:4", scheme="all")
    >>> result.axis, len(result.curves), len(result.rows)
    ('budget', 3, 9)
    """

    axis: Axis
    rows: tuple[SweepRow, ...]
    complete: bool
    notes: tuple[str, ...]

    @property
    def curves(self) -> list[list[SweepRow]]:
        """The rows, as a list for each curve."""
        grouped: dict[int, list[SweepRow]] = {}
        for row in self.rows:
            grouped.setdefault(row.curve, []).append(row)
        return list(grouped.values())

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        y: Literal["pdp", "candidates"] = "pdp",
        target: NumberLike | None = None,
        xlim: Sequence[NumberLike | None] | str | None = None,
        ylim: Sequence[NumberLike | None] | str | None = None,
        label: str | None = None,
        legend: bool = True,
        **style: Any,
    ) -> "Axes":
        """Draw the curves on a true logarithmic axis, so that `axhline`, `set_ylim` and your own curves work.

        Such an axis holds floats. A PDP below 1e-307 is marked on its lower edge, with an `InputWarning`;
        `plot_sweep` can draw it. A simulated point gets a marker if at least 100 packets were dropped.

        Parameters
        ----------
        ax
            The Axes to draw on. By default, those of a new pyplot figure, sized for an IEEE column.
        y
            "pdp", or "candidates" for the sizes of the methods' lists.
        target
            A PDP at which to draw a horizontal line.
        xlim, ylim
            The two ends of an axis, such as (1e-9, 1). An end that is None is chosen for you.
        label
            A name for this sweep in the legend, to tell it from others on the same Axes.
        legend
            Whether to draw the legend.
        **style
            Properties of matplotlib's lines, such as `color`, in place of the schemes' own.

        Returns
        -------
        matplotlib.axes.Axes
            Save it with `ax.figure.savefig("pdp.pdf")`.

        Examples
        --------
        >>> from symbolic_arq import Rayleigh, sweep
        >>> ax = sweep(Rayleigh(snr_db=0), snr_db="0:30:5", q=[3, 2]).plot(target=1e-5)
        >>> ax.get_yscale()
        'log'
        """
        from .drawing import draw
        from .view import View

        view = View.of(y, target, xlim, ylim)
        return draw(self.axis, self.curves, view, ax, label=label, legend=legend, style=style)

    def to_dataframe(self) -> "DataFrame":
        """The rows as a pandas DataFrame, whose columns are numbers except for `scheme`, `method` and `q`.

        It has the columns of `sweep_csv`, then `dropped` and `packets`, then `q_1` to `q_N`. What was
        not asked for is NaN. A PDP that is too small for a float becomes 0, with an `InputWarning`, and
        `log10_pdp` keeps it.

        Returns
        -------
        pandas.DataFrame
            A row for each point. Its `attrs["notes"]` holds the sweep's notes.

        Examples
        --------
        >>> from symbolic_arq import sweep
        >>> sweep([0.1, 0.2], budget="2:4").to_dataframe().pdp.tolist()  # doctest: +SKIP
        [0.28, 0.064, 0.0136]
        """
        return to_frame(self.rows, self.notes)
