"""The two methods that cut the year into segments: `lagrangian` and `consensus`."""
