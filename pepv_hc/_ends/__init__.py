"""Where the paths of a homotopy end, decided on evidence. It works above the seam."""
