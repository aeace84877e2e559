"""How many networks in odd units are certified, and whether any is certified falsely.

    python benchmarks/certificates.py [--cases 1000] [--first 0]

The networks are those of tests/odd_units.py. Each plain one is solved by PyPSA, and then planned in
20 changed forms, which take turns under default settings, by groups and by hours.
"""

import argparse
import contextlib
import io
import sys
from collections import Counter
from itertools import product
from pathlib import Path

from measure import print_table

from gridfold import GridfoldError
from gridfold._config.solve import SolveSettings
from gridfold._plan.solve import solve_network
from gridfold._system.load import quiet_pypsa

WAYS = {
    "default": {},
    "groups": {"resolution": "groups", "whole_below": 0},
    "hours": {"resolution": "hours"},
}
FORMS = 20


def outcome(network, settings, optimum):
    try:
        with contextlib.redirect_stderr(io.StringIO()), quiet_pypsa():
            summary = solve_network(network, SolveSettings(max_rounds=25, **settings)).summary
    except GridfoldError:
        return "refused"
    slack, bound, cost = 1e-6 * abs(optimum), summary["lower_bound"], summary["cost"]
    if (bound is not None and bound > optimum + slack) or (
        cost is not None and cost < optimum - slack
    ):
        return "false"
    return "certified" if summary["status"] == "certified" else "open"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from odd_units import CHANGES, in_odd_units, plain_network, without_leaks
    from random_networks import solve_with_pypsa

    kinds, counts, solved = list(product(CHANGES, WAYS)), Counter(), {}
    for case in range(options.first, options.first + options.cases):
        change, way = kinds[case % len(kinds)]
        key = case // FORMS, change == "weighting"
        with quiet_pypsa():
            if key not in solved:
                plain = plain_network(key[0])
                plain = without_leaks(plain) if key[1] else plain
                solved[key] = plain.copy(), solve_with_pypsa(plain)
            network, factor = in_odd_units(solved[key][0], change, case)
        counts[change, way, found := outcome(network, WAYS[way], factor * solved[key][1])] += 1
        if found != "certified":
            print(f"Case {case} ({change}, {way}): {found}", flush=True)
    results = ("certified", "open", "refused", "false")
    rows = [[*kind, *(counts[*kind, result] for result in results)] for kind in kinds]
    print_table(["Change", "Way", *results], rows)


if __name__ == "__main__":
    main()
