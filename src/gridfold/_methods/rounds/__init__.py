"""What the rounds of all methods share: their state, their task, and the hourly check."""
