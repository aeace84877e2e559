"""The loop: each round is a checkpoint that says which checks follow, or that the loop has ended."""

from itertools import count

from gridfold._runner.agenda import load_agenda

ROUNDS = f"{WORK}/rounds"
LOOP_CODE = ["_lp", "_solver", "_dispatch", "_methods", "_runner/rounds", "theory"]


def agenda(number):
    return load_agenda(checkpoints.solve_round.get(round=number).output.agenda)


def last_round(wildcards):
    number = int(wildcards.round) - 1
    if number == 0:
        return []
    jobs = range(1, agenda(number)["check_jobs"] + 1)
    return [f"{ROUNDS}/{number}/state.pickle", *(f"{ROUNDS}/{number}/check-{j}.pickle" for j in jobs)]


def check_threads(wildcards):
    return min(max(workflow.cores // agenda(wildcards.round)["check_jobs"], 1), 4)


def final_state(wildcards):
    number = next(number for number in count(1) if agenda(number)["ended"])
    return f"{ROUNDS}/{number}/state.pickle"


checkpoint solve_round:
    message:
        f"Planning with the method {study.solve.method}"
    input:
        problem=f"{WORK}/problem.pickle",
        network=f"{WORK}/system.nc",
        earlier=last_round,
    output:
        state=f"{ROUNDS}/{{round}}/state.pickle",
        agenda=f"{ROUNDS}/{{round}}/agenda.json",
    wildcard_constraints:
        round=r"[1-9]\d*",
    params:
        settings=study.solve,
        stamp=stamp(study.solve, code=LOOP_CODE),
    log:
        f"{LOGS}/solve_round-{{round}}.log",
    benchmark:
        f"{BENCHMARKS}/solve_round-{{round}}.tsv"
    threads: lambda wildcards: workflow.cores
    script:
        "../../scripts/solve_round.py"


rule check_round:
    message:
        "Checking each round hour by hour"
    input:
        problem=f"{WORK}/problem.pickle",
        state=f"{ROUNDS}/{{round}}/state.pickle",
        agenda=f"{ROUNDS}/{{round}}/agenda.json",
    output:
        checks=f"{ROUNDS}/{{round}}/check-{{job}}.pickle",
    wildcard_constraints:
        round=r"[1-9]\d*",
        job=r"[1-9]\d*",
    params:
        settings=study.solve,
    log:
        f"{LOGS}/check_round-{{round}}-{{job}}.log",
    benchmark:
        f"{BENCHMARKS}/check_round-{{round}}-{{job}}.tsv"
    threads: check_threads
    script:
        "../../scripts/check_round.py"
