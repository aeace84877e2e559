"""A linopy model of a network, with whatever its user has added, as a `TwoStageLP`."""
