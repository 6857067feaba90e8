"""What a solver returns: showing, plotting and keeping it."""
