"""The search over regions, which every contour route shares."""
