"""The full solve: all eigenpairs of a problem that is polynomial in z, by one homotopy."""
