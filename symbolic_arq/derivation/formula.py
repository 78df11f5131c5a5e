"""`derive`: a formula, and every way of looking at it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING

from .. import limits
from ..errors import LimitError, one_of
from ..export.latex.display import COLUMN, to_latex, to_notebook_latex
from ..export.text import to_text
from ..formulas import forms
from ..formulas.derivation import Derivation, Request
from ..formulas.tree import Name
from ..model.chain import Allocation, AllocationLike, to_allocation
from ..model.schemes import SEMI, SchemeLike, to_scheme
from ..numerics.numbers import NumberLike, to_count

if TYPE_CHECKING:
    import sympy


@dataclass(frozen=True)
class Formula:
    """A derived formula. `terms` counts its terms, for the forms that list them."""

    hops: int
    q: Allocation | None
    part: str
    form: str
    scheme: str
    terms: int | None
    _subject: Name = field(repr=False, compare=False)
    _derivation: Derivation = field(repr=False, compare=False)

    @cached_property
    def expr(self) -> "sympy.Expr":
        """The formula as a plain sympy expression in P_j and q_j, with every definition put in."""
        from ..formulas.to_sympy import written_out

        return written_out(self._derivation)

    @property
    def named(self) -> "sympy.Expr":
        """The formula as it is printed, in the symbols of `definitions`."""
        return self._printed[0]

    @property
    def definitions(self) -> "Mapping[sympy.Symbol, sympy.Expr]":
        """What each named symbol stands for. A definition uses only those before it."""
        return MappingProxyType(self._printed[1])

    @cached_property
    def _printed(self) -> "tuple[sympy.Expr, dict[sympy.Symbol, sympy.Expr]]":
        from ..formulas.to_sympy import as_printed

        return as_printed(self._derivation)

    def text(self, *, rename: Mapping[str, str] | None = None) -> str:
        """Plain text. `rename` maps a family or one symbol to a new name: {"P": "epsilon"}."""
        return to_text(self._subject, self._derivation, rename)

    def latex(
        self, *, width: NumberLike = COLUMN, standalone: bool = False, rename: Mapping[str, str] | None = None
    ) -> str:
        """amsmath displays broken to `width` (points, or "8.8cm"), or a whole IEEEtran document."""
        return to_latex(self._subject, self._derivation, rename, width, standalone)

    def sympy_text(self) -> str:
        """One line, over P_j and q_j, that `sympy.sympify` reads back."""
        from ..export.sympy_text import to_sympy_text

        return to_sympy_text(self._derivation)

    def __str__(self) -> str:
        return self.text()

    def __reduce__(self) -> tuple[object, ...]:
        return _rederive, (self.hops, self.q, self.part, self.form, self.scheme)

    def _sympy_(self) -> "sympy.Expr":
        return self.expr

    def _repr_latex_(self) -> str | None:
        try:
            return to_notebook_latex(self._subject, self._derivation)
        except LimitError:
            return None


def _rederive(hops: int, q: Allocation | None, part: str, form: str, scheme: str) -> Formula:
    return derive(hops, q, part=part, form=form, scheme=scheme)


def derive(
    hops: int,
    q: AllocationLike | None = None,
    *,
    part: str = "pdp",
    form: str | None = None,
    scheme: SchemeLike = SEMI,
) -> Formula:
    """The PDP of a chain of `hops` hops, or with `part="F"` the paper's F_N.

    `form` is beta, sums, closed, recurrence, expanded or asymptotic. Without `q`, the attempts
    stay symbolic.

    >>> print(derive(3, part="F").text().splitlines()[0])
    F_3 = beta_N_1*beta_E_2_3 + beta_I_1_2
    >>> print(derive(2, q=[2, 1], form="expanded"))
    pdp_sc_2 = P_1^2 + P_1*P_2 + P_2^2 - P_1^2*P_2 - P_1*P_2^2
    """
    hops = to_count(hops, "The number of hops", 1, limits.RECURRENCE_HOPS)
    given = None if q is None else to_allocation(q, hops)
    request = Request(hops, given, one_of(part, ["pdp", "F"], "part"), to_scheme(scheme))
    form, derivation = forms.build(request, form)
    return Formula(
        hops, given, request.part, form, request.scheme.name, derivation.terms, request.subject, derivation
    )
