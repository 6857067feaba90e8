"""From what the user typed to a polynomial family."""
