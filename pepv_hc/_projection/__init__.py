"""A small dense problem that stands for a large T(z) in a region."""
