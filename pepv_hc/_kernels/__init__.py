"""Compiled arithmetic on several points at once. Kernels know only arrays."""
