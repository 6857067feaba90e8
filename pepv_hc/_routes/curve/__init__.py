"""Finding the eigenpairs inside one contour, for a problem that is not linear in x."""
