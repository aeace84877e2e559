"""Operate the plan a day at a time in its training years and in the test years."""

from gridfold._runner.shares import job_shares

OPERATED = f"{WORK}/validation"
OPERATION = study.validation.operation()
VALIDATION_CODE = ["_validation", "_dispatch", "_lp", "_system"]

VALIDATION = dict(
    adequacy=f"{RESULTS}/adequacy.csv",
    shortfalls=f"{RESULTS}/validation/shortfalls.csv",
    events=f"{RESULTS}/validation/events.csv",
    expectations=f"{RESULTS}/validation/expectations.csv",
    summary=f"{RESULTS}/validation/summary.json",
)

EFFORT = len(study.years) * (10 if OPERATION.foresight else 1)
TEST_SHARES = job_shares(study.scenarios.test_count, EFFORT)
# A network's scenarios are not known before it is opened, and a job may find none to run.
TRAINING_JOBS = 2 if study.network else len(job_shares(study.scenarios.train_count, EFFORT))


def plan_to_validate():
    files = {} if study.network else {"scenarios": f"{WORK}/train.nc"}
    if study.validation.capacities is None:
        return files | {"network_file": PLAN["network_file"], "summary": PLAN["summary"]}
    capacities = as_input(study.validation.capacities)
    return files | {"network_file": f"{WORK}/system.nc", "capacities": capacities}


# Users' profiles may name this rule, so it keeps its name.
rule prepare_trial:
    message:
        "Take the plan's capacities and its levels in the training years"
    input:
        **plan_to_validate(),
    output:
        fixed_plan=f"{OPERATED}/fixed_plan.pickle",
        problem=f"{OPERATED}/training.pickle",
    params:
        stamp=stamp(study.validation.capacities, code=VALIDATION_CODE),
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
    output:
        findings=rf"{OPERATED}/test-{{job,\d+}}.pickle",
    params:
        system=study.system,
        settings=OPERATION,
        indices=test_indices,
        stamp=stamp(study.system, OPERATION, code=VALIDATION_CODE),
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


def no_validation(wildcards):
    sys.exit(
        "gridfold: validation operates the plain network a day at a time, so it would leave out "
        "this study's losses, commitment or extra_functionality. Ask for `plan` or `report`."
    )


rule validate:
    input:
        no_validation if study.own_model else VALIDATION.values(),
