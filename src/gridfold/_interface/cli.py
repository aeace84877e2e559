"""The `gridfold` command."""

import argparse
import json
import os
import re
import shlex
import sys
import unicodedata
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

from gridfold._base.errors import GridfoldError
from gridfold._base.files import atomic
from gridfold._base.job import job
from gridfold._base.paths import workflow_root
from gridfold._base.version import __version__

_SETS_CORES = re.compile(r"--(cores|jobs|profile|executor)(=|$)|-[cje]")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """End with status 1, since argparse's 2 is what `verify` gives a plan whose cost holds."""
        self.print_usage(sys.stderr)
        self.exit(1, f"{self.prog}: error: {message}\n")


def main(arguments: list[str] | None = None) -> None:
    """Run one command. A fault that the user can mend ends it with a message and status 1."""
    parser = _parser()
    options, others = parser.parse_known_args(arguments)
    if others and options.command != "run":
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    with job():
        if options.command == "init":
            init(options.folder)
        elif options.command == "check":
            check(options.file, options.config)
        elif options.command == "verify":
            verify(options.folder)
        elif options.command == "serve":
            serve(options.file, options.port, not options.no_browser)
        else:
            command = snakemake_command(options.file, options.config, others, options.slurm)
            # Snakemake takes over this process, so that signals reach it directly.
            os.execv(command[0], command)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gridfold",
        description="Capacity expansion plans that are checked hour by hour, with a proven gap.",
    )
    parser.add_argument("--version", action="version", version=f"gridfold {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    start = commands.add_parser("init", help="write a commented starter study")
    start.add_argument("folder", metavar="DIR", type=Path, help="where to write config.yaml")
    check = commands.add_parser("check", help="check a study and its data without solving")
    run = commands.add_parser(
        "run",
        help="run a study",
        usage="gridfold run FILE [TARGET ...] [--config KEY=VALUE ...] [--slurm] [Snakemake flags]",
        description="Run a study into results/<name>/. TARGET is scenarios, plan, validate, "
        "plots, report, weather, reliability, alternatives, compare, sweep or all (the default). "
        "Other flags go to Snakemake, "
        "such as --cores 2 or --dry-run.",
        allow_abbrev=False,
    )
    for command in (check, run):
        command.add_argument("file", metavar="FILE", type=Path, help="the study's YAML file")
        command.add_argument(
            "--config",
            "-C",
            metavar="KEY=VALUE",
            nargs="+",
            action="extend",
            default=[],
            help="change a setting, such as solve.gap=0.01",
        )
    run.add_argument("--slurm", action="store_true", help="submit the heavy jobs to SLURM")
    verify = commands.add_parser(
        "verify",
        help="work out a stored plan's cost and lower bound again, with no solver",
        description="The exit status is 0 if the cost and the lower bound hold, 2 if the cost "
        "holds and no prices are stored, and 1 otherwise.",
    )
    verify.add_argument("folder", metavar="DIR", type=Path, help="the folder results/<name>")
    serve = commands.add_parser("serve", help="set a study up and read its results in a browser")
    serve.add_argument("file", metavar="STUDY", type=Path, help="the study's YAML file")
    serve.add_argument("--port", metavar="N", type=int, help="by default, any that is free")
    serve.add_argument("--no-browser", action="store_true", help="only print the address")
    return parser


def init(folder: Path) -> None:
    """Write a starter study, named after `folder`, and the schema beside it."""
    config, examples = folder / "config.yaml", workflow_root() / "config"
    if config.exists():
        raise GridfoldError(f"{config} exists already, and is left as it is. Name another folder.")
    composed = unicodedata.normalize("NFC", folder.resolve().name)
    name = re.sub(r"[^\w .+-]", "-", composed)[:40].strip(" .+-") or "study"
    starter = (examples / "starter.yaml").read_text(encoding="utf-8")
    texts = {
        folder / "schema.json": (examples / "schema.json").read_text(encoding="utf-8"),
        config: starter.replace("name: starter", f"name: {json.dumps(name, ensure_ascii=False)}"),
    }
    for path, text in texts.items():
        with atomic(path) as partial:
            partial.write_text(text, encoding="utf-8")
    print(f"Wrote {config}. Run it with:\n    gridfold run {shlex.quote(str(config))}")


def check(file: Path, entries: list[str]) -> None:
    """Do all that a run does before it solves, but write nothing."""
    from gridfold._config.load import load_study
    from gridfold._config.sources import command_line_sources
    from gridfold._config.variants import load_variants

    sources = command_line_sources([file], entries)
    study, variants = load_study(sources), load_variants(sources)

    from gridfold._interface.check import check_data

    for line in check_data(study):
        print(line)
    if variants:
        print(f"The sweep has {len(variants)} variants.")
    print(f"{file} is ready to run.")


def verify(folder: Path) -> None:
    """Say what a results folder proves. End with status 2 if that is only its cost."""
    from gridfold._plan.verify.folder import verify as verify_folder

    verdict = verify_folder(folder)
    print(*verdict.lines, sep="\n")
    if not verdict.has_bound:
        sys.exit(2)


def serve(file: Path, port: int | None, opens_browser: bool) -> None:
    """Serve the study's page on this machine until Ctrl+C."""
    if not all(map(find_spec, ("flask", "ruamel"))):
        raise GridfoldError(
            "`serve` needs the extra of that name: pip install 'PATH[serve]', "
            "with the PATH of gridfold's checkout or wheel."
        )
    from gridfold._interface.serve.server import serve as serve_study

    serve_study(file, port, opens_browser)


def snakemake_command(file: Path, entries: list[str], flags: list[str], slurm: bool) -> list[str]:
    """The Snakemake command for a study. `flags` holds the targets too."""
    from gridfold._config.load import load_study
    from gridfold._config.sources import FILE_KEY, command_line_sources

    if not any(flag.startswith("--configfile") for flag in flags):
        load_study(command_line_sources([file], entries))
    root = workflow_root()
    profiles = root / "workflow" / "profiles"
    command = [sys.executable, "-m", "snakemake", "--config", *map(_nested, entries)]
    command += [f"{FILE_KEY}={file.expanduser().absolute()}"]
    command += ["--workflow-profile", str(profiles / "default" / "profile.yaml")]
    if slurm:
        command += ["--profile", str(profiles / "slurm")]
    elif not any(map(_SETS_CORES.match, flags)):
        command += ["--cores", "all"]
    return [*command, "--snakefile", str(root / "Snakefile"), *flags]


def _nested(entry: str) -> str:
    """Snakemake refuses a dot in a key, so `solve.gap=1` goes as `solve={ gap: 1 }`."""
    from gridfold._config.load import entry_value

    key, _, value = entry.partition("=")
    first, *rest = key.split(".")
    # Inside braces, YAML would take a path's own braces and commas for structure.
    if rest and isinstance(text := entry_value(value, f"--config {key}"), str):
        value = json.dumps(text, ensure_ascii=False)
    for part in reversed(rest):
        value = f"{{ {part}: {value} }}"
    return f"{first}={value}"
