"""The reliability loop: plan, test on sampled years, add the worst, and plan again."""
