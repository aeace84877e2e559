"""Several methods on one study: a job for each, so that its time and memory are its own."""

FIGURES_OF_COMPARISON = ["objective", "solver_time", "iteration_time", "fuel_cells", "bounds"]


def settings_of_method(wildcards):
    return study.solve.model_copy(update={"method": wildcards.method})


rule measure_method:
    message:
        f"Planning with each of {', '.join(study.compare.methods)}"
    input:
        network=f"{WORK}/system.nc",
        problem=f"{WORK}/problem.pickle",
    output:
        entry=f"{WORK}/compare/{{method}}.pickle",
    wildcard_constraints:
        method="|".join(study.compare.methods),
    params:
        settings=lambda wildcards, input: settings_of_method(wildcards),
        stamp=lambda wildcards: stamp(
            settings_of_method(wildcards),
            code=[*LOOP_CODE, "_system", "_plan", "_compare/measure", "_compare/entry"],
        ),
    log:
        f"{LOGS}/measure_method-{{method}}.log",
    benchmark:
        f"{BENCHMARKS}/measure_method-{{method}}.tsv"
    threads: 1
    script:
        "../../scripts/measure_method.py"


rule compare_methods:
    message:
        "Comparing the methods"
    input:
        [f"{WORK}/compare/{method}.pickle" for method in study.compare.methods],
    output:
        table=f"{RESULTS}/compare.csv",
        rounds=f"{RESULTS}/compare/rounds.csv",
        **{
            name: report(f"{RESULTS}/compare/{name}.png", category="Comparison")
            for name in FIGURES_OF_COMPARISON
        },
    params:
        stamp=stamp(study.compare, code=["_compare", "_report/style"]),
    log:
        f"{LOGS}/compare_methods.log",
    threads: 1
    script:
        "../../scripts/compare_methods.py"


def no_comparison(wildcards):
    sys.exit(f"gridfold: compare: it cannot take {study.why_not_compared}.")


rule compare:
    input:
        no_comparison if study.why_not_compared else rules.compare_methods.output,
