"""From a PyPSA network to the `TwoStageLP` that the fast method solves, and back.

No module here imports PyPSA itself: whoever holds a network has paid for that already.
"""

from gridfold._system.translate.screening import screen
from gridfold._system.translate.solution import read_solution
from gridfold._system.translate.translation import to_problem

__all__ = ["read_solution", "screen", "to_problem"]
