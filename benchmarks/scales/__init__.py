"""A reliability sweep over badly scaled systems, with answers from exact arithmetic."""
