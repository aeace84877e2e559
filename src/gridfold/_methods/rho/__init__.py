"""The paper's refinement by the ratios rho."""
