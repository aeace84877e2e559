"""Operate the plan a day at a time in its training years and in the test years."""

from gridfold._runner.shares import job_shares

OPERATED = f"{WORK}/validation"
OPERATION = study.validation.operation()
VALIDATION_CODE = ["_validation", "_dispatch", "_lp", "_system", "_plan"]

VALIDATION = dict(
    adequacy=f"{RESULTS}/adequacy.csv",
    shortfalls=f"{RESULTS}/validation/shortfalls.csv",
    events=f"{RESULTS}/validation/events.csv",
    expectations=f"{RESULTS}/validation/expectations.csv",
    summary=f"{RESULTS}/validation/summary.json",
)

# A year of a user's network is often as much work as ten of a small study.
YEAR_EFFORT = 10 if study.network else len(study.years)
EFFORT = YEAR_EFFORT * (10 if OPERATION.foresight else 1)
TEST_SHARES = job_shares(study.scenarios.test_count, EFFORT)
# A network's scenarios are not known before it is opened, and a job may find none to run.
TRAINING_JOBS = len(job_shares(study.scenarios.train_count, EFFORT)) if study.has_weather else 2


def plan_to_validate():
    if study.validation.capacities is None:
        return {"network_file": PLAN["network_file"], "summary": PLAN["summary"]}
    return system_inputs() | {"capacities": as_input(study.validation.capacities)}


# Users' profiles may name this rule, so it keeps its name.
rule prepare_trial:
    message:
        "Take the plan's capacities and its levels in the training years"
    input:
        **plan_to_validate(),
    output:
        fixed_plan=f"{OPERATED}/fixed_plan.pickle",
        years=f"{OPERATED}/training.pickle",
    params:
        study=the_study,
        stamp=stamp(study.validation.capacities, system_of(study), code=VALIDATION_CODE),
    log:
        f"{LOGS}/prepare_trial.log",
    benchmark:
        f"{BENCHMARKS}/prepare_trial.tsv"
    threads: 1
    script:
        "../../scripts/prepare_fixed_plan.py"


rule operate_training_years:
    message:
        "Operate the training years without foresight"
    input:
        **rules.prepare_trial.output,
    output:
        findings=rf"{OPERATED}/train-{{job,\d+}}.pickle",
    params:
        settings=OPERATION,
        jobs=TRAINING_JOBS,
        stamp=stamp(OPERATION, code=VALIDATION_CODE),
    log:
        f"{LOGS}/operate_training_years-{{job}}.log",
    benchmark:
        f"{BENCHMARKS}/operate_training_years-{{job}}.tsv"
    threads: 1
    script:
        "../../scripts/operate_training_years.py"


def test_indices(wildcards):
    first = study.scenarios.train_count
    return [first + index for index in TEST_SHARES[int(wildcards.job)]]


rule operate_test_years:
    message:
        "Operate the test years without foresight"
    input:
        fixed_plan=f"{OPERATED}/fixed_plan.pickle",
        scenarios=f"{RESULTS}/scenarios.nc",
        given=network_inputs(study),
    output:
        findings=rf"{OPERATED}/test-{{job,\d+}}.pickle",
    params:
        study=the_study,
        settings=OPERATION,
        indices=test_indices,
        stamp=stamp(system_of(study), OPERATION, code=VALIDATION_CODE),
    log:
        f"{LOGS}/operate_test_years-{{job}}.log",
    benchmark:
        f"{BENCHMARKS}/operate_test_years-{{job}}.tsv"
    threads: 1
    script:
        "../../scripts/operate_test_years.py"


rule write_validation:
    message:
        "Sum up the plan's adequacy"
    input:
        fixed_plan=f"{OPERATED}/fixed_plan.pickle",
        findings=[
            *(f"{OPERATED}/train-{job}.pickle" for job in range(TRAINING_JOBS)),
            *(f"{OPERATED}/test-{job}.pickle" for job in range(len(TEST_SHARES))),
        ],
    output:
        **VALIDATION,
    params:
        settings=study.validation,
        stamp=stamp(study.validation, code=["_validation"]),
    log:
        f"{LOGS}/write_validation.log",
    threads: 1
    script:
        "../../scripts/write_validation.py"


rule compare_years:
    message:
        "Set the weather years side by side"
    input:
        summary=PLAN["summary"],
        validation=VALIDATION["summary"],
        adequacy=VALIDATION["adequacy"],
    output:
        table=f"{RESULTS}/years.csv",
        plot=report(f"{RESULTS}/years.png", category="Plots"),
    params:
        stamp=stamp(code=["_report"]),
    log:
        f"{LOGS}/compare_years.log",
    threads: 1
    script:
        "../../scripts/compare_years.py"


COMPARES_YEARS = study.has_network_years and not study.validation.capacities


rule validate:
    input:
        VALIDATION.values(),
        rules.compare_years.output if COMPARES_YEARS else [],
