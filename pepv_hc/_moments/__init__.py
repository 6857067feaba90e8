"""From samples of a trace to moment matrices, and from those to poles."""
