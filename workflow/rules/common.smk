"""What every rule file uses: the validated study, where its files go, `as_input` and `stamp`."""

import os
import re
import shlex
import sys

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
