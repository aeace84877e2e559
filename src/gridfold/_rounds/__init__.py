"""The loop: solve on a partition, check hour by hour, refine or stop."""
