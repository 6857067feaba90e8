"""From a candidate to a reported pair: refine, bound, classify and merge."""
