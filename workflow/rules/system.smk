"""The hourly PyPSA network, and the same LP as arrays."""

SYSTEM_CODE = ["_system", "_lp", "_config/values", "_config/vintages"]


rule build_system:
    input:
        **system_inputs(),
    output:
        network=f"{WORK}/system.nc",
        problem=f"{WORK}/problem.pickle",
    params:
        study=the_study,
        stamp=stamp(system_of(study), code=SYSTEM_CODE),
    log:
        f"{LOGS}/build_system.log",
    benchmark:
        f"{BENCHMARKS}/build_system.tsv"
    threads: 1
    message:
        "Build the hourly network"
    script:
        "../../scripts/build_system.py"


rule build_year:
    input:
        **system_inputs(),
    output:
        year=f"{WORK}/years/{{year}}.pickle",
    wildcard_constraints:
        year=r"[\w-]+",
    params:
        study=the_study,
        stamp=stamp(system_of(study), code=SYSTEM_CODE),
    log:
        f"{LOGS}/build_year-{{year}}.log",
    benchmark:
        f"{BENCHMARKS}/build_year-{{year}}.tsv"
    threads: 1
    message:
        "Build the model of each weather year"
    script:
        "../../scripts/build_year.py"
