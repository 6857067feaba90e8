"""Start systems: products of linear forms, or polyhedral ones for sparse supports."""
