"""What each way of writing a problem produces."""

from collections.abc import Callable
from dataclasses import dataclass

from pepv_hc._family.family import Lifted, MatrixFunction
from pepv_hc._problem.source import Source


@dataclass(frozen=True, eq=False)
class Model:
    """A checked problem.

    Attributes
    ----------
    lifted
        The lifted problem, or a picklable function that builds it where that may never be needed.
    """

    source: Source
    variables: tuple[str, ...]
    eigenvalue: str
    degrees: tuple[int, ...]
    linear: MatrixFunction | None
    lifted: Lifted | Callable[[], Lifted]
