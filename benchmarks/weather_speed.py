"""Time and peak memory of fitting the `joint` model and writing sampled years to a file.

    python benchmarks/weather_speed.py DATA [--large]

DATA holds the folder `twenty-years`. Each row is a new process that imports gridfold, reads the
history's files, fits and samples. `--large` adds a made-up history of 50 zones and 40 years.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from measure import measure, print_table


def large_history():
    """Zones that are blends of the bundled model's, each with some weather of its own."""
    import numpy as np

    from gridfold._history.store import StoredSeries, history_dataset
    from gridfold._weather.model import load_model
    from gridfold._weather.sampling import CALENDAR_YEAR, sample_years
    from gridfold._weather.synthetic import BUNDLED_MODEL

    model = load_model(BUNDLED_MODEL)
    common, *own = (sample_years(model, 0, f"part {part}", range(40)) for part in range(9))
    series = {}
    for name in ("solar", "wind", "load"):
        zones = np.concatenate([(common[name].values + part[name].values) / 2 for part in own], 2)
        series[name] = StoredSeries(zones[..., :50], **common[name].attrs)
    years, nodes = range(CALENDAR_YEAR, CALENDAR_YEAR + 40), [f"Z{i}" for i in range(50)]
    return history_dataset(series, years, nodes, synthetic=True)


def work(source, years):
    from gridfold._config.scenarios import ScenarioSettings
    from gridfold._history.store import load_history
    from gridfold._weather.bundle import read_folder
    from gridfold._weather.fitting import fit_model
    from gridfold._weather.layout import write_scenarios
    from gridfold._weather.sampling import sampled_scenarios

    if source.is_dir():
        history = read_folder(source, ["FR", "DE", "BE", "NL", "LU"], ["solar", "wind"])
    else:
        history = load_history(source)
    scenarios = sampled_scenarios(fit_model(history), ScenarioSettings(train=years))
    with tempfile.TemporaryDirectory() as folder:
        write_scenarios(scenarios, Path(folder) / "scenarios.nc")


def run(*arguments):
    """This script in a new process."""
    if (measured := measure([__file__, *arguments])).failed:
        sys.exit(f"The run with {arguments} failed.")
    return measured


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--large", action="store_true")
    parser.add_argument("--years", type=int, help=argparse.SUPPRESS)
    parser.add_argument("--make-large", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.make_large:
        return large_history().to_netcdf(arguments.data)
    if arguments.years:
        return work(arguments.data, arguments.years)

    with tempfile.TemporaryDirectory() as folder:
        runs = [("20 years, 5 zones", arguments.data / "twenty-years", n) for n in (100, 1000)]
        if arguments.large:
            runs.append(("40 years, 50 zones", Path(folder) / "large.nc", 20))
            run(runs[-1][1], "--make-large")
        found = [run(source, "--years", years) for _, source, years in runs]
    rows = [
        [label, f"{years:,}", f"{wall:.0f}", f"{wall / found[0].seconds:.1f}", f"{memory:.2f}"]
        for (label, _, years), (wall, _, memory, *_) in zip(runs, found, strict=True)
    ]
    return print_table(["History", "Sampled years", "Wall, s", "Ratio", "GB"], rows)


if __name__ == "__main__":
    main()
