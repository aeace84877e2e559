"""Several methods on one study, side by side."""
