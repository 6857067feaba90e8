"""The default backend: a path tracker compiled by Numba."""
