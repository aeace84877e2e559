"""Sensitivity studies: one job for each variant. By groups, it starts from its neighbour's partition."""

from gridfold._config.history import sources_used
from gridfold._config.variants import load_variants
from gridfold._system.stages import reading_of, weather_settings
from gridfold._sweep.weather import weather_sources

if study.sweep is None:

    def no_sweep(wildcards):
        sys.exit(
            f"gridfold: {SOURCES[0].source} has no `sweep` section. Add one, such as "
            "sweep: {grid: {co2.price: [0, 50, 100]}}"
        )

    rule sweep:
        input:
            no_sweep,

else:
    try:
        VARIANTS = load_variants(SOURCES)
    except GridfoldError as error:
        sys.exit(f"gridfold: {error}")
    WEATHER_SOURCES = weather_sources(study, [variant.study for variant in VARIANTS])

    def variant_of(wildcards):
        return VARIANTS[int(wildcards.variant) - 1]

    def variant_history(wildcards):
        own = variant_of(wildcards).study
        if own.history == "synthetic":
            return []
        sources = sources_used(own.history, own.series_used())
        return [*as_inputs(source.file for _, source in sources if source.file), *network_files(own)]

    def variant_weather_stamp(wildcards):
        own = variant_of(wildcards).study
        return stamp(reading_of(own), weather_settings(own), own.scenarios.training_only(), code=["_history", "_weather", "_system/years"])

    def variant_inputs(wildcards):
        variant = variant_of(wildcards)
        own, source = variant.study, WEATHER_SOURCES[variant.number - 1]
        files = {"scenarios": [], "neighbour": [], "given": network_inputs(own)}
        if variant.neighbour is not None:
            files["neighbour"] = f"{WORK}/sweep/{variant.neighbour + 1}.pickle"
        if own.has_weather:
            files["scenarios"] = f"{WORK}/train.nc" if source is None else f"{WORK}/sweep/train-{source + 1}.nc"
        return files

    def variant_stamp(wildcards):
        own = variant_of(wildcards).study
        return stamp(own.system, own.network, own.solve, code=["_system", "_lp", "_solver", "_methods", "_dispatch", "_plan"])

    def variant_threads(wildcards):
        """The variants that wait for no other share the cores."""
        first = sum(variant.neighbour is None for variant in VARIANTS)
        return max(workflow.cores // first, 1) if variant_of(wildcards).neighbour is None else 1

    rule make_variant_years:
        message:
            "Make the training years of variants that change the weather"
        input:
            variant_history,
        output:
            scenarios=rf"{WORK}/sweep/train-{{variant,\d+}}.nc",
        params:
            study=lambda wildcards, input: variant_of(wildcards).study,
            stamp=variant_weather_stamp,
        log:
            f"{LOGS}/make_variant_years-{{variant}}.log",
        benchmark:
            f"{BENCHMARKS}/make_variant_years-{{variant}}.tsv"
        threads: 1
        script:
            "../../scripts/make_variant_years.py"

    rule solve_variant:
        message:
            f"Solve the {len(VARIANTS)} variants of the sweep"
        input:
            unpack(variant_inputs),
        output:
            outcome=rf"{WORK}/sweep/{{variant,\d+}}.pickle",
        params:
            # Params that take `input` trigger no rerun: the stamp holds what matters of them.
            variant=lambda wildcards, input: variant_of(wildcards),
            stamp=variant_stamp,
        log:
            f"{LOGS}/solve_variant-{{variant}}.log",
        benchmark:
            f"{BENCHMARKS}/solve_variant-{{variant}}.tsv"
        threads: variant_threads
        script:
            "../../scripts/solve_variant.py"

    rule compare_variants:
        message:
            "Compare the variants"
        input:
            [f"{WORK}/sweep/{variant.number}.pickle" for variant in VARIANTS],
        output:
            table=f"{RESULTS}/sweep.csv",
            capacities=f"{RESULTS}/sweep/capacities.csv",
            cost_plot=report(f"{RESULTS}/sweep/cost.png", category="Sweep"),
            capacity_plot=report(f"{RESULTS}/sweep/capacities.png", category="Sweep"),
            for_the_report=f"{WORK}/sweep/report.pickle",
        params:
            variants=lambda wildcards, input: VARIANTS,
            stamp=stamp(study.sweep, code=["_sweep", "_report"]),
        log:
            f"{LOGS}/compare_variants.log",
        threads: 1
        script:
            "../../scripts/compare_variants.py"

    rule sweep:
        input:
            f"{RESULTS}/sweep.csv",
