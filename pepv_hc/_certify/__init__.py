"""Proofs in interval and exact arithmetic. Only `candidates.py` calls the solvers."""
