"""The route of `solve` for problems that are linear in x: no paths, one factorisation a node."""
