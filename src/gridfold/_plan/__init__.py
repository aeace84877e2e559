"""From the end of the loop to the stored plan, and the independent check of it."""
