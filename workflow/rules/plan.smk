"""The stored plan, from the loop or from the hourly LP solved whole."""

PLAN = dict(
    summary=f"{RESULTS}/summary.json",
    capacities=f"{RESULTS}/capacities.csv",
    convergence=f"{RESULTS}/convergence.csv",
    network_file=f"{RESULTS}/network.nc",
)

SOLVES_IN_ONE_JOB = study.own_model or study.has_network_years or study.solve.processes > 1

if SOLVES_IN_ONE_JOB:
    TRAINING_NAMES = study.scenarios.training_names() if study.has_network_years else []

    rule solve_model:
        message:
            "Solving the weather years together" if TRAINING_NAMES else "Building the model, and solving it"
        input:
            **system_inputs(),
            years=[f"{WORK}/years/{name}.pickle" for name in TRAINING_NAMES],
        output:
            **PLAN,
        params:
            study=the_study,
            stamp=stamp(system_of(study), study.solve, code=[*LOOP_CODE, "_system", "_plan"]),
        log:
            f"{LOGS}/solve_model.log",
        benchmark:
            f"{BENCHMARKS}/solve_model.tsv"
        threads: lambda wildcards: workflow.cores
        script:
            "../../scripts/solve_model.py"

elif study.solve.method == "direct":

    rule solve_direct:
        message:
            "Solving the hourly LP whole"
        input:
            network=f"{WORK}/system.nc",
        output:
            **PLAN,
        params:
            settings=study.solve,
            stamp=stamp(study.solve, code=["_system", "_lp", "_methods/direct", "_plan"]),
        log:
            f"{LOGS}/solve_direct.log",
        benchmark:
            f"{BENCHMARKS}/solve_direct.tsv"
        threads: 8
        script:
            "../../scripts/solve_direct.py"

else:

    rule write_plan:
        message:
            "Storing the plan and checking it independently"
        input:
            network=f"{WORK}/system.nc",
            problem=f"{WORK}/problem.pickle",
            state=final_state,
        output:
            **PLAN,
        params:
            settings=study.solve,
            stamp=stamp(study.solve, code=["_system", "_plan"]),
        log:
            f"{LOGS}/write_plan.log",
        benchmark:
            f"{BENCHMARKS}/write_plan.tsv"
        threads: 1
        script:
            "../../scripts/write_plan.py"


rule plan:
    input:
        *PLAN.values(),
