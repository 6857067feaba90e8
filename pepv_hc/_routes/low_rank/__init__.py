"""Large problems with a few nonlinear terms: project, count, find, and refine in full."""
