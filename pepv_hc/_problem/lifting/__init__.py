"""From trees to homogeneous polynomial equations with coefficients in z."""
