"""What each way of writing a problem produces."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from pepv_hc._family.family import Lifted, MatrixFunction
from pepv_hc._problem.source import Source


@dataclass(frozen=True, eq=False)
class Model:
    """A checked problem.

    Attributes
    ----------
    lifting
        The lifted problem, or a picklable function that builds it where that may never be needed.
    """

    source: Source
    variables: tuple[str, ...]
    eigenvalue: str
    degrees: tuple[int, ...]
    linear: MatrixFunction | None
    lifting: Lifted | Callable[[], Lifted]

    @cached_property
    def lifted(self) -> Lifted:
        return self.lifting if isinstance(self.lifting, Lifted) else self.lifting()
