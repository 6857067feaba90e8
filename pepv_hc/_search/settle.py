"""Settling one contour: from the samples to all the eigenvalues inside.

The poles of a pencil of moments estimate the eigenvalues, and Newton's method refines them. When
that brings nothing new there are two causes. The pencil may be too rough, which more samples mend.
Or an eigenvalue is multiple, where Newton's method fails and small circles do not. The loop here
tries the remedies in turn. It decides nothing: whether the list is whole is for ``has_all`` to say.
"""

from typing import Protocol


class Extraction(Protocol):
    """The samples of one contour. What its steps find goes into the pool of its route."""

    def has_all(self) -> bool:
        """Whether there is evidence that nothing inside is missing."""

    def extract(self) -> bool:
        """Refine the poles of a pencil, and return whether that was of use."""

    def is_full(self) -> bool:
        """Whether the last pencil may have had more poles than it can hold."""

    def is_blurred(self) -> bool:
        """Whether the poles that it left look like rough simple ones, not like multiple ones."""

    def sharpen(self) -> bool:
        """Take more samples, or return false if subdividing the region is cheaper."""

    def look_closer(self) -> bool:
        """Examine the poles that are left on small circles, and return whether that was of use."""


def settle(contour: Extraction) -> bool:
    """Extract for as long as that helps. Return whether the contour ``has_all``."""
    sharpened = False  # Since anything was found.
    while not contour.has_all():
        if contour.extract():
            sharpened = False
        elif (contour.is_full() or (not sharpened and contour.is_blurred())) and contour.sharpen():
            sharpened = True
        elif contour.look_closer():
            sharpened = False
        elif not sharpened and contour.sharpen():
            sharpened = True
        else:
            return False
    return True
