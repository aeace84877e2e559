"""What surrounds a run: a readable console, the study's lock, and the results of the last run."""

import gc

from snakemake.logging import logger as snakemake_logger
from snakemake.persistence import PersistenceBase
from snakemake_interface_executor_plugins.settings import ExecMode

from gridfold._runner.console import tidy
from gridfold._runner.run import Run
from gridfold._runner.warm.client import start_jobs_warm

# A workflow that uses this one as a module has its own console, lock and handlers.
if not AS_MODULE and workflow.workflow_settings.exec_mode == ExecMode.DEFAULT:
    if not (workflow.output_settings.dryrun or workflow.output_settings.verbose):
        for handler in snakemake_logger.handlers:
            if handler.name == "DefaultStreamHandler":
                tidy(handler)

    # A dry run looks for Snakemake's own locks, and takes braces in this folder for wildcards.
    if "{" in os.getcwd():
        PersistenceBase.lock_warn_only = PersistenceBase.noop

    this_run = Run(RESULTS, WORK)

    onstart:
        if not workflow.non_local_exec:
            start_jobs_warm(PYTHON)
        # Snakemake's own objects stay to the end, and walking them slows each checkpoint.
        gc.freeze()
        try:
            this_run.start()
        except GridfoldError as error:
            sys.exit(f"gridfold: {error}")

    onsuccess:
        this_run.succeed()
        print(f"The results are in {RESULTS}/", file=sys.stderr)

    onerror:
        this_run.fail()
