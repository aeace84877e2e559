"""From a PyPSA network to the `Program` that the fast method solves, and back.

No module here imports PyPSA itself: whoever holds a network has paid for that already.
"""

from gridfold._system.translate.results import fill_network, read_solution
from gridfold._system.translate.screening import screen
from gridfold._system.translate.translation import to_program

__all__ = ["fill_network", "read_solution", "screen", "to_program"]
