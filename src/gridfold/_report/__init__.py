"""What a planner looks at: the plots and the report."""
