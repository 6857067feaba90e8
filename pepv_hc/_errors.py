"""The exceptions and warnings. Each message is one line that names the cause and the fix."""

from pepv_hc._encoding import for_console


class _Printable(Exception):
    def __str__(self) -> str:
        return for_console(super().__str__())


class PepvError(_Printable):
    """Base of every error that pepv_hc raises on purpose."""


class InputError(PepvError, ValueError):
    """A problem, contour, file or option is not valid."""


class OutsideMethodError(PepvError, ValueError):
    """The problem is singular, or is not analytic and finite in the region."""


class SingularError(OutsideMethodError):
    """The equations are dependent, as far as double precision can tell."""


class TooLargeError(PepvError, ValueError):
    """The job needs more paths than ``max_paths`` allows."""


class TrackingError(PepvError, RuntimeError):
    """Paths were lost, and retries did not recover them."""


class BackendError(PepvError, RuntimeError):
    """A backend is not installed, has crashed, or has returned something malformed."""


class PepvWarning(_Printable, UserWarning):
    """Base of every warning of pepv_hc."""


class IncompleteWarning(PepvWarning):
    """The pairs returned may not be all that there are."""
