"""Near-optimal alternatives: a job for the least and one for the most of each group."""

import json
from pathlib import Path

from gridfold._config.alternatives import AlternativesSettings
from gridfold._config.study import NO_MYOPIC_ALTERNATIVES

ALTERNATIVES = study.alternatives or AlternativesSettings()
ENDS = f"{WORK}/alternatives"
ENDS_CODE = [*LOOP_CODE, "_system", "_plan", "_alternatives"]


def listed_ends(wildcards):
    if study.solve.foresight == "myopic":
        sys.exit(f"gridfold: alternatives: {NO_MYOPIC_ALTERNATIVES}")
    ends = json.loads(Path(checkpoints.list_ends.get().output.ends).read_text())
    return [f"{ENDS}/end-{end}.pickle" for end in ends]


checkpoint list_ends:
    message:
        "List the groups of the alternatives"
    input:
        network=PLAN["network_file"],
        summary=PLAN["summary"],
    output:
        optimum=f"{ENDS}/optimum.pickle",
        ends=f"{ENDS}/ends.json",
    params:
        settings=ALTERNATIVES,
        stamp=stamp(ALTERNATIVES, code=ENDS_CODE),
    log:
        f"{LOGS}/list_ends.log",
    threads: 1
    script:
        "../../scripts/list_ends.py"


rule find_end:
    message:
        f"Find the least and the most of each group at {100 * ALTERNATIVES.slack:g} % more cost"
    input:
        summary=PLAN["summary"],
        optimum=f"{ENDS}/optimum.pickle",
    output:
        row=f"{ENDS}/end-{{end}}.pickle",
        **{key: f"{RESULTS}/alternatives/{{end}}/{Path(file).name}" for key, file in PLAN.items()},
    wildcard_constraints:
        end=r"[a-z0-9-]+",
    params:
        solve=study.solve,
        options=study.own_model,
        precision=ALTERNATIVES.precision,
    log:
        f"{LOGS}/find_end-{{end}}.log",
    benchmark:
        f"{BENCHMARKS}/find_end-{{end}}.tsv"
    threads: lambda wildcards: workflow.cores
    script:
        "../../scripts/find_end.py"


rule write_alternatives:
    message:
        "Sum up the alternatives"
    input:
        rows=listed_ends,
        summary=PLAN["summary"],
    output:
        table=f"{RESULTS}/alternatives.csv",
        plot=report(f"{RESULTS}/alternatives/ranges.png", category="Plots"),
    params:
        stamp=stamp(code=["_report"]),
    log:
        f"{LOGS}/write_alternatives.log",
    threads: 1
    script:
        "../../scripts/write_alternatives.py"


rule alternatives:
    input:
        rules.write_alternatives.output,
