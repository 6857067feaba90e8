"""Polynomial systems as arrays, with coefficients that depend on z."""
