"""The baseline: all eigenpairs by one homotopy."""
