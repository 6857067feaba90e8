"""The regions that eigenvalues are sought in."""
