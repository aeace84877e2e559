"""The plots of the plan, and the report."""

from gridfold._report.provenance import resolved

REPORT_STAMP = stamp(code=["_report"])
ADEQUACY_PLOT = report(f"{RESULTS}/validation/adequacy.png", category="Plots")


rule plot_plan:
    message:
        "Draw the plan"
    input:
        network_file=PLAN["network_file"],
        summary=PLAN["summary"],
        convergence=PLAN["convergence"],
    output:
        # Which plots there are depends on the plan: one node has no map.
        folder=report(directory(f"{RESULTS}/plots"), patterns=["{name}.png"], category="Plots"),
        charts=f"{WORK}/charts.pickle",
    params:
        stamp=REPORT_STAMP,
    log:
        f"{LOGS}/plot_plan.log",
    benchmark:
        f"{BENCHMARKS}/plot_plan.tsv"
    threads: 1
    script:
        "../../scripts/plot_plan.py"


def report_extras():
    """The inputs that not every study has."""
    files = {"validation": VALIDATION["summary"]}
    files |= {key: VALIDATION[key] for key in ("adequacy", "events")}
    if COMPARES_YEARS:
        files["years"] = f"{RESULTS}/years.csv"
    if study.alternatives:
        files["alternatives"] = f"{RESULTS}/alternatives.csv"
    if study.network is None or study.history:
        files["quality"] = f"{RESULTS}/data_quality.csv"
    if study.network is None and study.scenarios.source == "sampled" and study.series_used():
        files["weather"] = rules.compare_weather.output.charts
    if study.sweep:
        files["sweep"] = f"{WORK}/sweep/report.pickle"
    if study.reliability:
        files["reliability"] = f"{RESULTS}/reliability/summary.json"
    return files


rule write_report:
    message:
        "Write the report"
    input:
        **report_extras(),
        charts=f"{WORK}/charts.pickle",
    output:
        page=report(f"{RESULTS}/report.html", category="Report"),
        config=report(f"{RESULTS}/resolved_config.yaml", category="Settings"),
        versions=report(f"{RESULTS}/versions.json", category="Settings"),
        figure=ADEQUACY_PLOT,
    params:
        settings=resolved(study),
        stamp=stamp(resolved(study), REPORT_STAMP),
    log:
        f"{LOGS}/write_report.log",
    benchmark:
        f"{BENCHMARKS}/write_report.tsv"
    threads: 1
    script:
        "../../scripts/write_report.py"


rule plots:
    input:
        f"{RESULTS}/plots",


rule report:
    input:
        f"{RESULTS}/report.html",
        rules.plots.input,
