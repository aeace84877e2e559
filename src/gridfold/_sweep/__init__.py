"""Sensitivity studies: solve each variant of a study, and compare them."""
