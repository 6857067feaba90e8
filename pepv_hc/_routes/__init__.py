"""The ways to find eigenpairs. No route knows another."""
