"""Pairs of a problem that is linear in x."""
