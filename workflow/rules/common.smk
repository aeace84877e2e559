"""What every rule file uses: the validated study, its inputs, where its files go, and `stamp`."""

import os
import re
import shlex
import sys
from pathlib import Path

from snakemake.utils import min_version

from gridfold._config.load import load_study
from gridfold._config.sources import command_line_sources, module_sources
from gridfold._base.errors import GridfoldError
from gridfold._runner.rule_inputs import as_input, as_inputs
from gridfold._base.stamp import stamp

min_version("9.25.1")

PYTHON = sys.executable
# Snakemake puts this path into shell commands as it is, so a space in it would fail every job.
if re.search(r"[^\w@%+=:,./-]", sys.executable) and os.path.exists(sys.executable):
    sys.executable = shlex.quote(sys.executable)

AS_MODULE = workflow.modifier.parent_modifier is not None

try:
    if AS_MODULE:
        SOURCES = module_sources(config)
    else:
        SOURCES = command_line_sources(
            workflow.config_settings.configfiles, workflow.config_settings.config_args
        )
    study = load_study(SOURCES)
except GridfoldError as error:
    sys.exit(f"gridfold: {error}")

RESULTS = f"results/{study.name}"
WORK = f"{RESULTS}/work"
LOGS = f"{WORK}/logs"
BENCHMARKS = f"{WORK}/benchmarks"


def the_study(wildcards, input):
    """Params that take `input` trigger no rerun. A rule's stamp holds what matters of the study."""
    return study


def system_of(study):
    """The settings that make a year's network from its weather."""
    return study.system, study.network, study.solve.foresight


def network_files(study):
    own, files = study.network_settings, []
    # A folder's own date does not change when one of its files is edited.
    for network in map(Path, own.files if own else ()):
        inside = (file for file in sorted(network.glob("*.*")) if file.suffix != ".nc")
        files += inside if network.is_dir() else [network]
    return as_inputs(files)


def network_inputs(study):
    """The user's files that the networks and their models come from."""
    code = study.own_model and study.own_model.extra_functionality
    return [*network_files(study), *as_inputs([*study.cost_tables(), *filter(None, [code])])]


def system_inputs():
    return {"given": network_inputs(study), "scenarios": f"{WORK}/train.nc" if study.has_weather else []}
