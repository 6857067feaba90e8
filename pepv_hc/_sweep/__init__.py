"""Following all eigenpairs along a parameter."""
