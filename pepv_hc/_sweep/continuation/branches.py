"""From a result at each value to branches and meetings."""

from collections.abc import Sequence
from dataclasses import dataclass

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
    unconfirmed
        The values of the meetings that the problem itself does not bear out.
    """

    indices: Ints
    meetings: list[tuple[complex, complex]]
    meeting_branches: list[tuple[int, ...]]
    gaps: list[tuple[int, complex]]
    unlisted: list[tuple[int, complex]]
    unconfirmed: list[complex]


def branches_of(
    values: Complex | Real,
    segments: Sequence[Segment],
    results: Sequence[Result],
    *,
    toric_only: bool,
) -> Branches:
    links, meetings = Links.none(results), []
    bridged = np.zeros(len(values) - 1, bool)
    for segment in segments:
        own = results[segment.first : segment.first + len(segment.t)]
        bridged[segment.first : segment.first + len(own) - 1] = True
        if any(map(len, own)):
            meetings += _link(segment, own, links, toric_only)
    for place in np.flatnonzero(~bridged).tolist():
        here, there = links.slots(place), links.slots(place + 1)
        if results[place] is results[place + 1]:
            links.join(here, there, 1)
        links.broken += [(slot, 1) for slot in here] + [(slot, -1) for slot in there]
    indices, columns = links.table()
    return Branches(
        indices,
        [(meeting.value, meeting.z) for meeting in meetings],
        [tuple(np.unique(columns[meeting.slots]).tolist()) for meeting in meetings],
        links.gaps(),
        links.unlisted,
        [meeting.value for meeting in meetings if not meeting.confirmed],
    )


def _link(
    segment: Segment, results: Sequence[Result], links: Links, toric_only: bool
) -> list[Meeting]:
    listed, simple = Listed.of(segment, results, links), Homotopy.of(segment, results)
    listing = [result.complete and not toric_only for result in results]
    meetings, regular = [], np.zeros(len(listed.z), bool)
    for dimension, defective in [(1, False), *listed.lasting_kinds()]:
        if dimension > 1 and (simple.space.normed or not simple.space.homogeneous):
            continue
        homotopy = simple.for_pairs(dimension, defective)
        follower = Follower(homotopy, listed, links, listing)
        follower.run()
        regular |= follower.points.regular
        meetings += meetings_of(homotopy, follower.singularities)
    # A singular pair that no path has reached is cut off, whatever lies beside it.
    for pair in np.flatnonzero(~regular).tolist():
        slots, place = listed.slots(pair), listed.places[pair]
        ways = [way for way in (1, -1) if 0 <= place + way < len(results)]
        if all((links.neighbours[way][slots] == NONE).all() for way in ways):
            links.broken += [(slots[0], way) for way in ways]
    return sorted(meetings, key=lambda meeting: abs(meeting.value - segment.values[0]))
