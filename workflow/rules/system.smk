"""The hourly PyPSA network, and the same LP as arrays."""

from pathlib import Path

SYSTEM_CODE = ["_system", "_lp", "_config/values", "_config/vintages"]


def system_inputs():
    if study.network is None:
        return {"scenarios": f"{WORK}/train.nc", "tables": as_inputs(study.system.cost_tables())}
    # A folder's own date does not change when one of its files is edited.
    network = Path(study.network_file)
    files = sorted(network.glob("*.*")) if network.is_dir() else [network]
    return {"network": as_inputs(file for file in files if file.suffix != ".nc" or file == network)}


rule build_system:
    input:
        **system_inputs(),
    output:
        network=f"{WORK}/system.nc",
        problem=f"{WORK}/problem.pickle",
    params:
        system=study.system,
        # Snakemake looks for wildcards in plain text, but not in what a function returns.
        network=lambda wildcards: study.network_file,
        stamp=stamp(study.system, study.network_file, code=SYSTEM_CODE),
    log:
        f"{LOGS}/build_system.log",
    benchmark:
        f"{BENCHMARKS}/build_system.tsv"
    threads: 1
    message:
        "Build the hourly network"
    script:
        "../../scripts/build_system.py"
