"""Which pairs are stable: the motion about each, linearised, and its exponents."""
