"""Cost and LOLE in real years, of plans built on `paper` samples, `joint` samples and real years.

    python benchmarks/weather_plans.py DATA [--train 2]

DATA holds the folder `eraa`. The system is the default study's. Every second real year is held
out for the test. The models are fitted to the others, and the real plan takes the first of those.
"""

import argparse
import time
from pathlib import Path

from measure import print_table

from gridfold._base.paths import workflow_root
from gridfold._config.load import load_study
from gridfold._config.scenarios import ScenarioSettings
from gridfold._plan.solve import solve_network
from gridfold._system.stages import history_of, network_of
from gridfold._validation.tables import in_words, set_summary
from gridfold._validation.training import prepare_fixed_plan
from gridfold._validation.years import operate_years
from gridfold._weather.scenarios import make_scenarios


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--train", type=int, default=2, help="training years of each plan")
    arguments = parser.parse_args()
    folder = arguments.data.resolve() / "eraa"
    files = {name: str(folder / f"{name}.csv.gz") for name in ("solar", "wind", "load")}
    study = load_study(
        workflow_root() / "config" / "config.yaml", {"history": files, "demand": {"margin": 0}}
    )
    history = history_of(study)[0]
    years = history["year"].values.tolist()
    known, held_out = years[::2], years[1::2]
    test = make_scenarios(history, ScenarioSettings(source="history", train=held_out))
    sources = {
        "`paper` samples": ScenarioSettings(model="paper", train=arguments.train),
        "`joint` samples": ScenarioSettings(model="joint", train=arguments.train),
        "Real years": ScenarioSettings(source="history", train=known[: arguments.train]),
    }
    print(f"Known years: {known}. Test years: {held_out}.")
    rows = []
    started = time.perf_counter()
    for name, settings in sources.items():
        network = network_of(study, make_scenarios(history.sel(year=known), settings))
        plan = solve_network(network, study.solve)
        fixed_plan, _ = prepare_fixed_plan(network, has_dispatch=plan.summary["cost"] is not None)
        found = operate_years(fixed_plan, study, [test], len(held_out), study.validation)
        result = set_summary(found, fixed_plan, 0.95)
        cells = [
            f"{fixed_plan.planned_cost / 1e9:.1f}",
            f"{result['operated_cost']['mean'] / 1e9:.1f}",
            in_words(result["lole_hours"], "h"),
            f"{result['eens_mwh']['mean'] / 1e6:.1f}",
            f"{result['demand_met']} of {len(held_out)}",
        ]
        rows.append([name, *cells])
    header = ["Built on", "Planned, bn EUR", "Operated, bn EUR", "LOLE", "EENS, TWh", "Demand met"]
    print_table(header, rows)
    print(f"{time.perf_counter() - started:.0f} s")


if __name__ == "__main__":
    main()
