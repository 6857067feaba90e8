"""The equations of a problem as one analytic square system in its unknowns and a parameter."""
