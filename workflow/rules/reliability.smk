"""Plan, screen on a pool of sampled years, add the worst, and plan again until the target holds."""

import json
from itertools import count
from pathlib import Path

from gridfold._runner.shares import job_shares

if study.reliability is None:

    def no_reliability(wildcards):
        sys.exit(
            f"gridfold: {SOURCES[0].source} has no `reliability` section. Add one, such as "
            "reliability: {lole: 3}"
        )

    rule reliability:
        input:
            no_reliability,

else:
    STEPS = f"{WORK}/reliability"
    SCREENING = OPERATION.model_copy(update={"foresight": False})
    # The number of fresh years has no bearing on the choice, and must not rerun it.
    CHOICE = study.reliability.model_copy(update={"fresh": 2})
    POOL_MODEL = f"{RESULTS}/weather/{study.scenarios.model}.npz"
    YEAR_SHARES = {
        "pool": job_shares(study.reliability.pool, YEAR_EFFORT),
        "fresh": job_shares(study.reliability.fresh, YEAR_EFFORT),
    }
    STEP_PLAN = {key: f"{STEPS}/{{step}}/{Path(file).name}" for key, file in PLAN.items()}

    def adds_years(step):
        verdict = checkpoints.judge_step.get(step=step).output.verdict
        return bool(json.loads(Path(verdict).read_text())["added"])

    def last_step():
        return next(step for step in count(1) if not adds_years(step))

    def verdicts(before):
        return [f"{STEPS}/{step}/verdict.json" for step in range(1, before)]

    def screened(step, kind):
        return [f"{STEPS}/{step}/{kind}-{job}.pickle" for job in range(len(YEAR_SHARES[kind]))]

    def last_plan(wildcards):
        return {key: file.format(step=last_step()) for key, file in STEP_PLAN.items()}

    def last_findings(wildcards):
        step = last_step()
        fixed_plan = f"{STEPS}/{step}/fixed_plan.pickle"
        return {"fixed_plan": fixed_plan, "verdicts": verdicts(step + 1), "fresh": screened(step, "fresh")}

    rule plan_step:
        message:
            f"Plan for a LOLE of at most {study.reliability.lole:g} hours a year"
        input:
            scenarios=f"{WORK}/train.nc",
            model=POOL_MODEL,
            given=network_inputs(study),
            verdicts=lambda wildcards: verdicts(int(wildcards.step)),
        output:
            fixed_plan=f"{STEPS}/{{step}}/fixed_plan.pickle",
            **STEP_PLAN,
        wildcard_constraints:
            step=r"[1-9]\d*",
        params:
            study=the_study,
            seed=study.scenarios.seed,
            stamp=stamp(system_of(study), study.solve, code=[*VALIDATION_CODE, "_methods", "_solver", "_dispatch", "_plan"]),
        log:
            f"{LOGS}/plan_step-{{step}}.log",
        benchmark:
            f"{BENCHMARKS}/plan_step-{{step}}.tsv"
        threads: 2
        script:
            "../../scripts/plan_step.py"

    rule screen_step:
        message:
            "Operate each plan in newly sampled years"
        input:
            fixed_plan=f"{STEPS}/{{step}}/fixed_plan.pickle",
            model=POOL_MODEL,
        output:
            findings=f"{STEPS}/{{step}}/{{kind}}-{{job}}.pickle",
        wildcard_constraints:
            step=r"[1-9]\d*",
            kind="pool|fresh",
            job=r"\d+",
        params:
            study=the_study,
            settings=SCREENING,
            seed=study.scenarios.seed,
            hours=study.scenarios.hours,
            stream=lambda wildcards: f"pool{wildcards.step}" if wildcards.kind == "pool" else "fresh",
            indices=lambda wildcards: list(YEAR_SHARES[wildcards.kind][int(wildcards.job)]),
            stamp=stamp(system_of(study), SCREENING, code=[*VALIDATION_CODE, "_weather"]),
        log:
            f"{LOGS}/screen_step-{{step}}-{{kind}}-{{job}}.log",
        benchmark:
            f"{BENCHMARKS}/screen_step-{{step}}-{{kind}}-{{job}}.tsv"
        threads: 1
        script:
            "../../scripts/screen_step.py"

    checkpoint judge_step:
        message:
            "Pick the years that fail worst"
        input:
            fixed_plan=f"{STEPS}/{{step}}/fixed_plan.pickle",
            pool=screened("{step}", "pool"),
        output:
            verdict=f"{STEPS}/{{step}}/verdict.json",
        wildcard_constraints:
            step=r"[1-9]\d*",
        params:
            settings=CHOICE,
            confidence=study.validation.confidence,
            stamp=stamp(CHOICE, code=["_validation", "_reliability"]),
        log:
            f"{LOGS}/judge_step-{{step}}.log",
        threads: 1
        script:
            "../../scripts/judge_step.py"

    rule adopt_plan:
        message:
            "Take the last step's plan as the study's"
        input:
            unpack(last_plan),
        output:
            **PLAN,
        log:
            f"{LOGS}/adopt_plan.log",
        threads: 1
        script:
            "../../scripts/adopt_plan.py"

    if SOLVES_IN_ONE_JOB:

        ruleorder: adopt_plan > solve_model

    elif study.solve.method == "direct":

        ruleorder: adopt_plan > solve_direct

    else:

        ruleorder: adopt_plan > write_plan

    rule write_reliability:
        message:
            "Measure the last plan in fresh years"
        input:
            unpack(last_findings),
        output:
            table=f"{RESULTS}/reliability/steps.csv",
            summary=f"{RESULTS}/reliability/summary.json",
        params:
            settings=study.reliability,
            confidence=study.validation.confidence,
            stamp=stamp(study.reliability, code=["_validation", "_reliability"]),
        log:
            f"{LOGS}/write_reliability.log",
        threads: 1
        script:
            "../../scripts/write_reliability.py"

    rule reliability:
        input:
            *PLAN.values(),
            rules.write_reliability.output,
