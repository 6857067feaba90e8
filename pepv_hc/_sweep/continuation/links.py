"""Which pair continues which. A pair has one slot for each unit of its multiplicity."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pepv_hc._arrays import Complex, Ints
from pepv_hc._result.result import Result

NONE = -1


@dataclass
class Links:
    """The slots of all results are numbered in one sequence.

    Attributes
    ----------
    offsets : (values + 1,)
        Where the slots of each value begin.
    entries, eigenvalues : (slots,)
        The index of each slot's pair in its result, and its z.
    neighbours
        For the directions 1 and -1, (slots,): the slot that comes next that way, or `NONE`.
    broken
        (slot, direction) where continuation failed, whether or not the link was made otherwise.
    shared
        (slot, index of a value, index of a pair) where the branch of that slot has a pair that is
        another's too. A result lists one of ±x at a value where both solve the problem, and only a
        basis where the problem is linear and many branches end in one eigenspace.
    unlisted
        (index of a value, z) where a path arrived at a pair that a complete result does not have.
    """

    offsets: Ints
    entries: Ints
    eigenvalues: Complex
    neighbours: dict[int, Ints]
    broken: list[tuple[int, int]] = field(default_factory=list)
    shared: list[tuple[int, int, int]] = field(default_factory=list)
    unlisted: list[tuple[int, complex]] = field(default_factory=list)

    @classmethod
    def none(cls, results: Sequence[Result]) -> "Links":
        entries = [np.repeat(np.arange(len(r)), r.multiplicities) for r in results]
        z = np.concatenate([r.eigenvalues[e] for r, e in zip(results, entries, strict=True)])
        neighbours = {direction: np.full(len(z), NONE) for direction in (1, -1)}
        return cls(np.cumsum([0, *map(len, entries)]), np.concatenate(entries), z, neighbours)

    def slots(self, place: int) -> Ints:
        return np.arange(self.offsets[place], self.offsets[place + 1])

    def free(self, slots: Ints, direction: int) -> Ints:
        return slots[self.neighbours[direction][slots] == NONE]

    def join(self, slots: Ints, others: Ints, direction: int) -> None:
        self.neighbours[direction][slots], self.neighbours[-direction][others] = others, slots

    def include(self, part: "Links", places: Ints) -> Ints:
        """Take over the links of the values at these places, which run in either direction.

        Returns the slot here of each slot of the part.
        """
        slots, sign = np.concatenate([*map(self.slots, places)]), int(places[1] - places[0])
        linked = part.neighbours[1] != NONE
        self.join(slots[linked], slots[part.neighbours[1][linked]], sign)
        self.broken += [(int(slots[slot]), sign * way) for slot, way in part.broken]
        self.shared += [(slots[slot], places[place], entry) for slot, place, entry in part.shared]
        self.unlisted += [(int(places[place]), z) for place, z in part.unlisted]
        return slots

    def table(self) -> tuple[Ints, Ints]:
        """(values, branches): the index of each branch's pair in each result, or `NONE`. And the
        branch of each slot.
        """
        before, places = self.neighbours[-1], range(len(self.offsets) - 1)
        columns = np.cumsum(before == NONE) - 1
        table = np.full((len(places), np.count_nonzero(before == NONE)), NONE)
        for place in places:
            slots = self.slots(place)
            continued = slots[before[slots] != NONE]
            columns[continued] = columns[before[continued]]
            table[place, columns[slots]] = self.entries[slots]
        for slot, place, entry in self.shared:
            table[place, columns[slot]] = entry
        return table, columns

    def gaps(self) -> list[tuple[int, complex]]:
        """(index of a value, z) for each pair whose branch stops there only because it was lost."""
        slots = sorted({slot for slot, way in self.broken if self.neighbours[way][slot] == NONE})
        places = np.searchsorted(self.offsets, slots, side="right") - 1
        return list(zip(places.tolist(), self.eigenvalues[slots].tolist(), strict=True))
