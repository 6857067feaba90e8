"""Checked start solutions and loops, on any backend, in chunks."""
