"""The gas turbine keeps 10 MW in reserve in every hour."""


def extra_functionality(n, snapshots):
    spare = n.model["Generator-p_nom"].loc["gas"] - n.model["Generator-p"].loc[:, "gas"]
    n.model.add_constraints(spare >= 10, name="reserve")
