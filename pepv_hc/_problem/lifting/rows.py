"""From the trees of a problem's entries to its rows, multiplied out and checked."""

from dataclasses import dataclass

from pepv_hc._errors import InputError
from pepv_hc._expressions.parameters import Copies
from pepv_hc._expressions.tree import Builder, Forest
from pepv_hc._problem.lifting.coefficients import Atoms
from pepv_hc._problem.lifting.expand import Expander
from pepv_hc._problem.lifting.lift import Row, plain_sum, zero_row
from pepv_hc._problem.lifting.ring import Polynomial, Ring, single, size

NEEDS_NORM = (
    "if x has a fixed length, give it as norm=1; otherwise give all terms one degree, or use "
    "Problem.from_system for an affine system"
)


@dataclass(frozen=True)
class Layout:
    """The row and column of each entry. After ``count`` rows, their conjugates may follow."""

    count: int
    matrix: bool

    @property
    def columns(self) -> int:
        return self.count if self.matrix else 1

    def label(self, row: int) -> str:
        return f"{'row' if self.matrix else 'equation'} {row % self.count + 1}"

    def place(self, k: int) -> str:
        label = self.label(k // self.columns)
        return f"{label}, column {k % self.columns + 1}" if self.matrix else label


@dataclass(frozen=True, eq=False)
class Entries:
    """What is to be multiplied out.

    Attributes
    ----------
    variables
        The symbols of the ring, in order. With conjugate rows, the second half are their unknowns.
    operands
        The length of the input, which sets the budget of work.
    """

    forest: Forest
    layout: Layout
    variables: tuple[str, ...]
    eigenvalue: str
    operands: int

    @property
    def doubled(self) -> bool:
        """Whether the conjugate rows follow."""
        return len(self.forest.roots) > self.layout.count * self.layout.columns

    def expanded(self, extra: int, builder: Builder | None = None) -> tuple[Ring, list[Row]]:
        """In a ring with ``extra`` more symbols. Pass the forest's builder if it is at hand."""
        layout, roots = self.layout, list(self.forest.roots)
        if builder is None:
            builder = Builder()
            roots = self.forest.fold(Copies(builder, {}))
        ring = Ring(len(self.variables) + extra, Atoms(builder, self.eigenvalue), self.operands)
        expander = Expander(ring, {name: j for j, name in enumerate(self.variables)})
        rows: list[Row] = [[] for _ in range(len(roots) // layout.columns)]
        for k, root in enumerate(roots):
            checked = len(ring.named)
            try:
                entry = expander.expand(root)
                ring.spend(size(entry))
                _check_range(entry)
                for symbol in range(ring.width + checked, ring.width + len(ring.named)):
                    _check_range(ring.named[symbol])
                    ring.places[symbol] = layout.place(k)
            except InputError as error:
                raise InputError(f"{layout.place(k)}: {error}") from None
            if entry:
                i, j = divmod(k, layout.columns)
                j += len(self.variables) // 2 if i >= layout.count else 0
                rows[i].append((single(j) if layout.matrix else (), entry))
        for i, row in enumerate(rows):
            if not plain_sum(row):
                raise zero_row(layout.label(i))
        return ring, rows

    def labels(self, rows: int) -> list[str]:
        return [self.layout.label(i) for i in range(rows)]


def _check_range(polynomial: Polynomial) -> None:
    for coefficient in polynomial.values():
        for weight in coefficient.values():
            weight.check_range()


def inhomogeneity(ring: Ring, rows: list[Row], layout: Layout) -> InputError | None:
    """The error that says where the rows are not homogeneous in x, if they are not."""
    for symbol, factor in ring.named.items():
        if len(set(map(ring.degree, factor))) > 1:
            return not_homogeneous(f"{ring.places[symbol]}: a numerator or denominator")
    for i, row in enumerate(rows):
        found = {ring.degree(m): column for column, entry in reversed(row) for m in entry}
        low, high = min(found), max(found)
        if low < high:
            a, b = (f" in column {found[d][0][0] + 1}" if found[d] else "" for d in (low, high))
            return not_homogeneous(
                layout.label(i), f": it has terms of degree {low}{a} and {high}{b}"
            )
    return None


def not_homogeneous(what: str, detail: str = "") -> InputError:
    return InputError(f"{what} is not homogeneous in x{detail}; {NEEDS_NORM}")
