"""Winding numbers, which count zeros by the argument principle.

`unwrapping` has the rule by which a step of a logarithm is believed, and `steps` the nodes to start
from. `from_values` and `from_slopes` add nodes until every step is believed: the first for a
function whose values come one at a time, the second where they come in batches, with derivatives.
"""
