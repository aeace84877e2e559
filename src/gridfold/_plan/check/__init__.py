"""The check of a solved network, from its own tables and the equations.

It shares no code with the translation into an LP or with any solver's matrices, so that a fault
in those cannot vouch for itself.
"""

from gridfold._plan.check.network import check_network
from gridfold._plan.check.report import ROUNDING, TOLERANCE, CheckReport, Violation

__all__ = ["ROUNDING", "TOLERANCE", "CheckReport", "Violation", "check_network"]
