"""From history to scenarios, and the evidence that sampled years resemble real ones."""

from gridfold._base.paths import workflow_root

if not study.has_weather:

    rule scenarios:
        message:
            "This `network` has no weather years: its scenarios are those of its file."
        run:
            pass

else:
    SCENARIOS = study.scenarios

    def weather_source(wildcards):
        if SCENARIOS.source == "history":
            return f"{WORK}/history.nc"
        return f"{RESULTS}/weather/{SCENARIOS.model}.npz"

    def marginal_kind(wildcards):
        return SCENARIOS.marginals if wildcards.model == "joint" else "parametric"

    if study.history == "synthetic":

        rule draw_history:
            message:
                "Draw a synthetic history from the bundled model"
            input:
                model=as_input(workflow_root() / "resources" / "europe.npz"),
            output:
                history=f"{WORK}/history.nc",
                quality=f"{RESULTS}/data_quality.csv",
            params:
                nodes=study.nodes,
                uses=study.series_used(),
                stamp=stamp(study.nodes, study.series_used(), code=["_weather"]),
            log:
                f"{LOGS}/draw_history.log",
            threads: 1
            script:
                "../../scripts/draw_history.py"

    rule fit_marginals:
        message:
            "Fit the {wildcards.model} model's distribution of each series, node and hour"
        input:
            history=f"{WORK}/history.nc",
        output:
            model=f"{WORK}/marginals-{{model,joint|paper}}.npz",
        params:
            kind=marginal_kind,
            stamp=stamp(code=["_weather"]),
        log:
            f"{LOGS}/fit_marginals-{{model}}.log",
        benchmark:
            f"{BENCHMARKS}/fit_marginals-{{model}}.tsv"
        threads: 1
        script:
            "../../scripts/fit_marginals.py"

    rule fit_copula:
        message:
            "Fit the {wildcards.model} model's copula"
        input:
            history=f"{WORK}/history.nc",
            model=f"{WORK}/marginals-{{model}}.npz",
        output:
            model=f"{RESULTS}/weather/{{model,joint|paper}}.npz",
        params:
            stamp=stamp(code=["_weather"]),
        log:
            f"{LOGS}/fit_copula-{{model}}.log",
        benchmark:
            f"{BENCHMARKS}/fit_copula-{{model}}.tsv"
        threads: 1
        script:
            "../../scripts/fit_copula.py"

    rule make_training_years:
        message:
            "Make the training years"
        input:
            source=weather_source,
        output:
            scenarios=f"{WORK}/train.nc",
        params:
            settings=SCENARIOS.training_only(),
            stamp=stamp(SCENARIOS.training_only(), code=["_weather"]),
        log:
            f"{LOGS}/make_training_years.log",
        benchmark:
            f"{BENCHMARKS}/make_training_years.tsv"
        threads: 1
        script:
            "../../scripts/make_scenarios.py"

    rule make_scenarios:
        message:
            "Make the training and test years"
        input:
            source=weather_source,
        output:
            scenarios=f"{RESULTS}/scenarios.nc",
        params:
            settings=SCENARIOS,
            stamp=stamp(SCENARIOS, code=["_weather"]),
        log:
            f"{LOGS}/make_scenarios.log",
        benchmark:
            f"{BENCHMARKS}/make_scenarios.tsv"
        threads: 1
        script:
            "../../scripts/make_scenarios.py"

    rule compare_weather:
        message:
            "Compare both models' samples with history"
        input:
            history=f"{WORK}/history.nc",
            model=f"{RESULTS}/weather/joint.npz",
        output:
            table=f"{RESULTS}/weather/evidence.csv",
            distributions=f"{RESULTS}/weather/distributions.png",
            autocorrelation=f"{RESULTS}/weather/autocorrelation.png",
            zone_correlation=f"{RESULTS}/weather/zone_correlation.png",
            worst_spells=f"{RESULTS}/weather/worst_spells.png",
            charts=f"{WORK}/weather-charts.pickle",
        params:
            seed=SCENARIOS.seed,
            years=SCENARIOS.evidence_years,
            stamp=stamp(code=["_weather", "_report"]),
        log:
            f"{LOGS}/compare_weather.log",
        benchmark:
            f"{BENCHMARKS}/compare_weather.tsv"
        threads: 1
        script:
            "../../scripts/compare_weather.py"

    rule scenarios:
        input:
            f"{RESULTS}/scenarios.nc",
            f"{WORK}/train.nc",

    rule weather:
        input:
            rules.compare_weather.output,
