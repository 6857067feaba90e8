"""Proofs in ball arithmetic. Only `certify` and `certificate` can be imported without flint."""
