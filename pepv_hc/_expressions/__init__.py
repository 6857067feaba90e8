"""From text or SymPy to trees, and from trees to values."""
