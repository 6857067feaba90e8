"""From a result at each value to branches and meetings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pepv_hc._arrays import Complex, Ints, Real
from pepv_hc._result.result import Result
from pepv_hc._sweep.continuation.follow import Follower
from pepv_hc._sweep.continuation.links import NONE, Links
from pepv_hc._sweep.continuation.listed import Listed
from pepv_hc._sweep.continuation.meetings import Meeting, meetings_of
from pepv_hc._sweep.equations.homotopy import Homotopy
from pepv_hc._sweep.equations.segment import Segment


@dataclass(frozen=True)
class Branches:
    """What continuation has found.

    Attributes
    ----------
    indices : (values, branches)
        Of each branch's pair in each result, or -1.
    gaps, unlisted
        As in `Links`.
    doubts
        The (value, z) of the singular points that could not be told apart, or not be verified.
    """

    indices: Ints
    meetings: list[tuple[complex, complex]]
    meeting_branches: list[tuple[int, ...]]
    meeting_kinds: list[str]
    meeting_vectors: list[Complex]
    gaps: list[tuple[int, complex]]
    unlisted: list[tuple[int, complex]]
    doubts: list[tuple[complex, complex]]


def branches_of(
    values: Complex | Real,
    segments: Sequence[Segment],
    results: Sequence[Result],
    *,
    toric_only: bool,
) -> Branches:
    links, meetings, doubts = Links.none(results), [], []
    bridged = np.zeros(len(values) - 1, bool)
    for segment in segments:
        places = segment.first + np.arange(len(segment.t))
        bridged[places[:-1]] = True
        # Each line is followed in one direction, so the order of the values changes no link.
        way = 1 if segment.ascends else -1
        own = [results[place] for place in places[::way]]
        if any(map(len, own)):
            part = Links.none(own)
            ascending = segment if way > 0 else replace(segment, values=segment.values[::-1])
            found, doubtful = _link(ascending, own, part, toric_only)
            doubts += doubtful
            slots = links.include(part, places[::way])
            meetings += [replace(m, slots=slots[m.slots].tolist()) for m in found[::way]]
    for place in np.flatnonzero(~bridged).tolist():
        here, there = links.slots(place), links.slots(place + 1)
        if results[place] is results[place + 1]:
            links.join(here, there, 1)
        links.broken += [(slot, 1) for slot in here] + [(slot, -1) for slot in there]
    indices, columns = links.table()
    arrivals = [np.unique(columns[meeting.slots], return_index=True) for meeting in meetings]
    return Branches(
        indices,
        [(meeting.value, meeting.z) for meeting in meetings],
        [tuple(branches.tolist()) for branches, _ in arrivals],
        [meeting.kind for meeting in meetings],
        [
            np.transpose(m.vectors)[:, first]
            for m, (_, first) in zip(meetings, arrivals, strict=True)
        ],
        links.gaps(),
        links.unlisted,
        doubts,
    )


def _link(
    segment: Segment, results: Sequence[Result], links: Links, toric_only: bool
) -> tuple[list[Meeting], list[tuple[complex, complex]]]:
    listed, simple = Listed.of(segment, results), Homotopy.of(segment, results)
    listing = [result.complete and not toric_only for result in results]
    meetings, doubts, regular = [], [], np.zeros(len(listed.z), bool)
    for dimension, defective in [(1, False), *listed.lasting_kinds()]:
        if dimension > 1 and (simple.space.normed or not simple.space.homogeneous):
            continue
        homotopy = simple.for_pairs(dimension, defective)
        follower = Follower(homotopy, listed, links, listing)
        follower.run()
        regular |= follower.points.regular
        found, doubtful = meetings_of(homotopy, follower.singularities)
        meetings += found
        doubts += doubtful
    # A singular pair that no path has reached is cut off, whatever lies beside it.
    for pair in np.flatnonzero(~regular).tolist():
        slots, place = listed.slots(pair), listed.places[pair]
        ways = [way for way in (1, -1) if 0 <= place + way < len(results)]
        if all((links.neighbours[way][slots] == NONE).all() for way in ways):
            links.broken += [(slots[0], way) for way in ways]
    return sorted(meetings, key=lambda meeting: abs(meeting.value - segment.values[0])), doubts
