"""What the page can ask for. Answers are JSON, and the page shows all of them as text."""

from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, request, send_file
from werkzeug.exceptions import HTTPException

from gridfold._base.errors import GridfoldError
from gridfold._config.document import MAX_DEPTH, parse
from gridfold._config.load import MAX_BYTES
from gridfold._config.study import HIDDEN_BY_NETWORK
from gridfold._interface.serve.comparison import comparison
from gridfold._interface.serve.data import (
    MOST_MEGABYTES,
    SUFFIXES,
    data_files,
    look_at,
    series_used,
    store_upload,
)
from gridfold._interface.serve.editing import Edit
from gridfold._interface.serve.form import form_of
from gridfold._interface.serve.runs import Runs
from gridfold._interface.serve.study_file import Conflict, Fault, StudyFile

Answer = dict[str, Any]
_REPORT_POLICY = "sandbox allow-scripts allow-downloads; frame-ancestors 'self'"
"""The report has scripts of its own, which get no access to the page or its cookie."""


def _edits() -> tuple[str, list[Edit], list[Fault]]:
    """The file's version, the edits, and a fault for each that is no YAML and is not redone."""
    request.max_content_length = MAX_BYTES
    body, edits = request.get_json(), []
    faults: dict[tuple[str | int, ...], str] = {}
    try:
        for entry in body["edits"]:
            keys, text = tuple(entry["keys"]), entry["text"].strip()
            if not 0 < len(keys) < MAX_DEPTH or any(type(key) not in (str, int) for key in keys):
                abort(400, "An edit needs keys.")
            faults.pop(keys, None)
            try:
                value = text if entry.get("is_text") else parse(text, "this field", ".").values
                edits.append(Edit(keys, value if text else None))
            except GridfoldError as error:
                faults[keys] = str(error)
        return str(body["version"]), edits, list(faults.items())
    except (AttributeError, KeyError, TypeError):
        abort(400, "The request needs a `version` and a list of `edits`.")


def _add_faults(app: Flask) -> None:
    @app.errorhandler(GridfoldError)
    def refused(error: GridfoldError) -> tuple[Answer, int]:
        return {"fault": str(error)}, 409 if isinstance(error, Conflict) else 400

    @app.errorhandler(OSError)
    def unreadable(error: OSError) -> tuple[Answer, int]:
        return {"fault": f"{error.filename or 'A file'}: {error.strerror}."}, 400

    @app.errorhandler(HTTPException)
    def rejected(error: HTTPException) -> tuple[Answer, int]:
        too_large = f"That is too large. An upload may have {MOST_MEGABYTES} MB."
        return {"fault": too_large if error.code == 413 else error.description}, error.code or 400


def _add_study(app: Flask, study: StudyFile) -> None:
    @app.get("/api/study")
    def about() -> Answer:
        return {
            "name": study.path.name,
            "path": str(study.path),
            "version": study.version(),
            "most_megabytes": MOST_MEGABYTES,
            "suffixes": SUFFIXES,
            "replaced_by_network": sorted(HIDDEN_BY_NETWORK),
        }

    @app.post("/api/form")
    def form() -> Answer:
        version, edits, faults = _edits()
        document = study.with_edits(version, edits).document
        return {
            "form": form_of(document.values),
            "faults": faults or study.faults(document),
            "series": series_used(document),
            "files": data_files(study.folder),
        }

    @app.post("/api/save")
    def save() -> Answer:
        version, edits, faults = _edits()
        return {"faults": faults or study.save(version, edits), "version": study.version()}

    @app.post("/api/data")
    def data() -> Answer:
        version, edits, _ = _edits()
        return look_at(study, study.with_edits(version, edits).document)

    @app.post("/api/upload")
    def upload() -> Answer:
        return {"path": store_upload(study.folder, request.args.get("name", ""), request.stream)}


def _add_runs(app: Flask, study: StudyFile, runs: Runs) -> None:
    @app.get("/api/runs")
    def listed() -> Answer:
        return {"runs": [runs.brief(number) for number in runs.numbers()]}

    @app.post("/api/runs")
    def start() -> Answer:
        if faults := study.faults(study.with_edits(None, ()).document):
            raise GridfoldError("\n".join(line for _, line in faults))
        return runs.progress(runs.start())

    @app.get("/api/runs/<int:number>")
    def progress(number: int) -> Answer:
        return runs.progress(number)

    @app.post("/api/runs/<int:number>/stop")
    def stop(number: int) -> Answer:
        runs.stop(number)
        return runs.progress(number)

    @app.get("/api/runs/<int:first>/beside/<int:second>")
    def compare(first: int, second: int) -> Answer:
        return {"tables": comparison(runs.folder(first), runs.folder(second))}

    @app.get("/runs/<int:number>/report.html")
    def report(number: int) -> Response:
        response = send_file(runs.folder(number) / "report.html")
        response.headers["Content-Security-Policy"] = _REPORT_POLICY
        return response


def create_app(study: StudyFile) -> Flask:
    app = Flask(__name__, "/page", Path(__file__).with_name("page"))
    app.config["MAX_CONTENT_LENGTH"] = MOST_MEGABYTES * 10**6
    app.add_url_rule("/", "index", lambda: app.send_static_file("index.html"))
    _add_faults(app)
    _add_study(app, study)
    _add_runs(app, study, Runs(study))
    return app
