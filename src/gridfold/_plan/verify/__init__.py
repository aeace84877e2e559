"""`gridfold verify`: a stored plan's cost and lower bound, worked out again with no solver.

Of the solvers' code it uses only the data classes of the LP.
"""

PROOF_FILE = "proof.nc"
"""It lies beside summary.json. No rule declares it, so results without it are not planned again."""
MODEL_FILE = "model.nc"
"""Beside it too, for a study with a model of its own."""
YEARS_FOLDER = "years"
