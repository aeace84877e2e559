"""What the page can ask for. Answers are JSON, and the page shows all of them as text."""

from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, render_template_string, request, send_file
from werkzeug.exceptions import HTTPException

from gridfold._base.errors import GridfoldError
from gridfold._config.load import MAX_BYTES, read_document
from gridfold._interface.serve import data
from gridfold._interface.serve.comparison import comparison
from gridfold._interface.serve.draft import Answer, Draft
from gridfold._interface.serve.merging import Merge, differences
from gridfold._interface.serve.runs import Runs
from gridfold._interface.serve.study_file import Clash, StudyFile
from gridfold._interface.serve.values import (
    packed,
    same,
)

MOST_VERSIONS = 30
_REPORT_POLICY = "sandbox allow-scripts allow-downloads; frame-ancestors 'self'"
"""The report has scripts of its own, which get no access to the page or its cookie."""
_REFUSAL = """<!doctype html><html lang="en"><meta charset="utf-8"><title>gridfold</title>
<meta name="viewport" content="width=device-width, initial-scale=1">
<h1>gridfold cannot show this</h1><p>{{ fault }}</p>
{% if is_in %}<a href="/">To the study</a>{% endif %}"""


def _sent(study: StudyFile) -> Draft:
    request.max_content_length = 4 * MAX_BYTES
    try:
        return Draft(study, request.get_json())
    except (AttributeError, LookupError, TypeError, ValueError, RecursionError):
        abort(400, "The request needs a `base`, a `draft` and a list of `edits`.")


def _saved(study: StudyFile, values: dict | None = None) -> Answer:
    text = packed(study.values() if values is None else values)
    return Draft(study, {"base": text, "draft": text}).answer()


def _refusal(fault: str | None, status: int) -> tuple[Answer | str, int]:
    """The page asks for JSON, and a user who opens an old address gets a page."""
    if request.path.startswith("/api/"):
        return {"fault": fault}, status
    return render_template_string(_REFUSAL, fault=fault, is_in=status != 403), status


def _add_faults(app: Flask) -> None:
    @app.errorhandler(GridfoldError)
    def refused(error: GridfoldError) -> tuple[Answer | str, int]:
        return _refusal(str(error), 409 if isinstance(error, Clash) else 400)

    @app.errorhandler(OSError)
    def unreadable(error: OSError) -> tuple[Answer | str, int]:
        return _refusal(f"{error.filename or 'A file'}: {error.strerror}.", 400)

    @app.errorhandler(HTTPException)
    def rejected(error: HTTPException) -> tuple[Answer | str, int]:
        too_large = f"That is too large. An upload may have {data.MOST_MEGABYTES} MB."
        return _refusal(too_large if error.code == 413 else error.description, error.code or 400)


def _add_study(app: Flask, study: StudyFile) -> None:
    @app.get("/api/about")
    def about() -> Answer:
        return {
            "name": study.path.name,
            "path": str(study.path),
            "most_megabytes": data.MOST_MEGABYTES,
            "suffixes": data.SUFFIXES,
        }

    @app.get("/api/study")
    def saved() -> Answer:
        return _saved(study)

    @app.post("/api/edit")
    def edit() -> Answer:
        return _sent(study).answer()

    @app.post("/api/save")
    def save() -> Answer:
        """`saved` is the study that the file now holds, with any changes from elsewhere."""
        draft = _sent(study)
        if faults := draft.typing_faults():
            return draft.answer(faults)
        merged, faults = study.save(draft.base, draft.settled)
        is_merged = not same(merged, draft.settled)
        if faults:
            # The faults are those of the joined study, so the form must show that one.
            if is_merged:
                draft.base, draft.values = study.values(), merged
            return draft.answer(faults) | {"is_merged": is_merged}
        draft.base = draft.settled
        return draft.answer([]) | {"saved": _saved(study, merged), "is_merged": is_merged}

    @app.post("/api/settle/<any(page, file):winner>")
    def settle(winner: Any) -> Answer:
        draft, now = _sent(study), study.values()
        draft.base, draft.values = now, Merge(winner).of(draft.base, draft.settled, now)
        return draft.answer()

    @app.get("/api/versions")
    def versions() -> Answer:
        kept, later, found = study.versions, study.values(), []
        for number in kept.numbers()[::-1][:MOST_VERSIONS]:
            earlier = read_document(kept.path(number)).values
            changes = list(differences(earlier, later))
            found.append({"number": number, "time": kept.replaced_at(number), "changes": changes})
            later = earlier
        return {"versions": found, "folder": str(kept.folder)}

    @app.post("/api/versions/<int:number>")
    def go_back(number: int) -> Answer:
        study.go_back(number)
        return _saved(study)

    @app.post("/api/look")
    def look() -> Answer:
        return data.look_at(study, _sent(study).settled, tuple(request.get_json().get("keys", ())))

    @app.post("/api/upload")
    def upload() -> Answer:
        name = request.args.get("name", "")
        return {"path": data.store_upload(study.folder, name, request.stream)}


def _add_runs(app: Flask, study: StudyFile, runs: Runs) -> None:
    @app.get("/api/runs")
    def listed() -> Answer:
        return {"runs": [runs.brief(number) for number in runs.numbers()]}

    @app.post("/api/runs")
    def start() -> Answer:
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
        return comparison(runs.folder(first), runs.folder(second))

    @app.get("/runs/<int:number>/files/<path:name>")
    def download(number: int, name: str) -> Response:
        if name not in runs.files(number):
            raise GridfoldError(f"Run {number} has no file {name}.")
        as_name = f"run-{number}-{name.replace('/', '-')}"
        return send_file(runs.folder(number) / name, as_attachment=True, download_name=as_name)

    @app.get("/runs/<int:number>/report.html")
    def report(number: int) -> Response:
        response = send_file(runs.folder(number) / "report.html")
        response.headers["Content-Security-Policy"] = _REPORT_POLICY
        return response


def create_app(study: StudyFile) -> Flask:
    app = Flask(__name__, "/page", Path(__file__).with_name("page"))
    app.config["MAX_CONTENT_LENGTH"] = data.MOST_MEGABYTES * 10**6
    app.add_url_rule("/", "index", lambda: app.send_static_file("index.html"))
    _add_faults(app)
    _add_study(app, study)
    _add_runs(app, study, Runs(study))
    return app
