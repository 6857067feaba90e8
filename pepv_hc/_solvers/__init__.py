"""The entry points, and the choice of a route."""
