"""The solver with nothing to tune."""
