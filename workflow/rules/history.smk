"""From the user's files to whole years of UTC hours. The stand-in history is made in weather.smk."""

import os

from gridfold._config.history import DOWNLOADS, sources_used
from gridfold._system.stages import reading_of, weather_settings

if study.has_weather and study.history != "synthetic":
    HISTORY_FILES = {}
    for series, source in sources_used(study.history, study.series_used()):
        if source.file and not os.path.isfile(source.file):
            sys.exit(
                f"gridfold: history.{series}: there is no file {source.file}. "
                "Paths are relative to the config file."
            )
        HISTORY_FILES[source.path] = source

    rule fetch_history:
        output:
            f"{DOWNLOADS}/{{download}}",
        params:
            # Params that take `input` do not trigger a rerun, and the name holds the checksum.
            source=lambda wildcards, input: HISTORY_FILES[f"{DOWNLOADS}/{wildcards.download}"],
            limits=lambda wildcards, input: study.data,
        message:
            "Fetching {params.source.url}"
        log:
            f"{LOGS}/fetch_history-{{download}}.log",
        threads: 1
        script:
            "../../scripts/fetch_history.py"


if study.network is None and study.history != "synthetic":
    READING = reading_of(study)

    rule read_history:
        input:
            as_inputs(HISTORY_FILES),
        output:
            history=f"{WORK}/history.nc",
            quality=f"{RESULTS}/data_quality.csv",
        params:
            reading=READING,
            stamp=stamp(READING, code=["_history", "_weather/synthetic", "_base/text", "_config/history"]),
            # Only checked here, so that other years read nothing again and solve nothing again.
            years=lambda wildcards, input: study.scenarios.history_years(),
        message:
            "Reading the history"
        log:
            f"{LOGS}/read_history.log",
        benchmark:
            f"{BENCHMARKS}/read_history.tsv"
        threads: 1
        script:
            "../../scripts/read_history.py"

elif study.has_network_years:

    rule read_network_history:
        input:
            as_inputs(HISTORY_FILES),
            network_files(study),
        output:
            history=f"{WORK}/history.nc",
            quality=f"{RESULTS}/data_quality.csv",
        params:
            study=the_study,
            stamp=stamp(
                weather_settings(study),
                study.scenarios.source,
                bool(study.reliability),
                code=["_history", "_base/text", "_config/history", "_system/years"],
            ),
        message:
            "Reading the network's weather"
        log:
            f"{LOGS}/read_network_history.log",
        benchmark:
            f"{BENCHMARKS}/read_network_history.tsv"
        threads: 1
        script:
            "../../scripts/read_network_history.py"
