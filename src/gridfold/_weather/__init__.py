"""From history to scenarios: real years as they are, or years drawn from a fitted model."""
