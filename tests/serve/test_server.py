"""Whom the server answers, which files it touches, and how it saves."""

import socket
from urllib.parse import urlsplit

import pytest
import requests

from gridfold._base.errors import GridfoldError
from gridfold._base.paths import workflow_root
from gridfold._config.study import Study
from gridfold._interface.cli import main
from gridfold._interface.serve.editing import Edit, edited
from gridfold._interface.serve.form import form_of
from gridfold._interface.serve.routes import create_app
from gridfold._interface.serve.study_file import StudyFile


def test_only_the_token_and_the_own_page_get_in(tmp_path, write_study, serve):
    address = serve(write_study(tmp_path))
    parts, session = urlsplit(address), requests.Session()
    session.trust_env, root = False, f"http://{parts.netloc}"
    assert parts.hostname == "127.0.0.1"
    for path in ("/", "/?token=wrong", "/?token=%C3%A4", "/api/study", "/page/page.js"):
        assert session.get(root + path).status_code == 403
    assert session.post(f"{root}/api/runs").status_code == 403
    for headers in (
        {"Host": f"evil.test:{parts.port}"},
        {"Origin": "http://evil.test"},
        {"Origin": "null"},
    ):
        assert session.get(address, headers=headers).status_code == 403
    assert not session.cookies

    assert session.get(address).ok and session.get(f"{root}/api/study").ok
    for headers in ({"Origin": "http://127.0.0.1:1"}, {"Sec-Fetch-Site": "same-site"}):
        assert session.post(f"{root}/api/runs", headers=headers).status_code == 403
    assert session.get(f"{root}/page/..%2Fserver.py").status_code == 404
    assert not (tmp_path / "results").exists()


def test_a_port_that_is_taken_is_named(tmp_path, write_study):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with pytest.raises(SystemExit, match=f"port {port} is in use. Name another"):
            main(["serve", str(write_study(tmp_path)), "--port", str(port), "--no-browser"])


class Client:
    def __init__(self, study):
        self.study, self.http = study, create_app(StudyFile(study)).test_client()
        self.version = self.http.get("/api/study").json["version"]

    def post(self, path, changes):
        edits = [{"keys": keys.split("/"), "text": text} for keys, text in changes.items()]
        return self.http.post(f"/api/{path}", json={"version": self.version, "edits": edits})


@pytest.fixture
def client(tmp_path, write_study):
    (tmp_path / "secret.csv").write_text("time,NO\n")
    study = write_study(tmp_path / "study")
    (study.parent / "link.csv").symlink_to(tmp_path / "secret.csv")
    (study.parent / "code.py").write_text("")
    return Client(study)


@pytest.mark.parametrize(
    ("keys", "text", "said"),
    [
        ("history/wind", "../secret.csv", "reads only files in the study's folder"),
        ("history/wind", "{NO: [link.csv]}", "reads only files"),
        ("history/wind", "~/secret.csv", "reads only files"),
        ("validation/capacities", "../absent.csv", "reads only files"),
        ("sweep/grid", "{history.wind: [../secret.csv]}", "reads only files"),
        ("name", "../up", "cannot name a folder"),
        ("network", "{file: wind.csv, extra_functionality: code.py}", "names code to run"),
        ("sweep/variants", "[{network.extra_functionality: code.py}]", "names code to run"),
        ("solve/solver/options", "{log_file: ../secret.csv}", "write files"),
        (
            "history/wind",
            "{url: 'http://example.test/a.csv', sha256: '" + "0" * 64 + "'}",
            "internet",
        ),
        ("solve/gap", "2", "solve.gap: got 2. It should be less than 1"),
        ("solve/gap", "{", "not valid YAML"),
    ],
)
def test_a_fault_is_neither_saved_nor_read(client, keys, text, said):
    before = client.study.read_text()
    assert said in client.post("save", {keys: text}).json["faults"][0][1]
    assert client.study.read_text() == before
    if "YAML" not in said:
        assert said in client.post("data", {keys: text}).json["fault"]


def test_a_file_that_the_study_named_at_the_start_may_lie_anywhere(tmp_path, write_study):
    write_study(tmp_path)
    client = Client(write_study(tmp_path / "study", history={"wind": "../wind.csv"}))
    assert client.post("save", {"solve/gap": "0.02"}).json["faults"] == []


def test_uploads_stay_in_the_folder_and_replace_nothing(client):
    def upload(name, **options):
        return client.http.post(
            "/api/upload", query_string={"name": name}, **{"data": b"1"} | options
        )

    paths = [upload(name).json["path"] for name in ("../../a.csv", "a.csv", "..\\.b.CSV")]
    assert paths == ["data/a.csv", "data/2-a.csv", "data/b.csv"]
    assert "no data file" in upload("code.py").json["fault"]
    assert "is empty" in upload("c.csv", data=b"").json["fault"]
    too_large = upload("d.csv", environ_overrides={"CONTENT_LENGTH": str(201 * 10**6)})
    assert too_large.status_code == 413 and "200 MB" in too_large.json["fault"]
    assert len(list((client.study.parent / "data").iterdir())) == 3
    assert "link.csv" not in client.post("form", {}).json["files"]


def test_a_change_in_an_editor_is_never_overwritten(client):
    client.study.write_text(changed := client.study.read_text() + "# mine\n")
    answer = client.post("save", {"solve/gap": "0.02"})
    assert answer.status_code == 409 and client.study.read_text() == changed


def test_an_edit_changes_its_own_line_and_keeps_every_comment():
    text = (workflow_root() / "config/starter.yaml").read_text()
    new = edited(text, [Edit(("technologies", "wind", "capital_cost"), 96000)], "s")
    assert new == text.replace("capital_cost: 120000", "capital_cost: 96000")
    new = edited(
        text, [Edit(("technologies", "hydrogen_store"), None), Edit(("history",), None)], "s"
    )
    comments = [
        [line for line in own.splitlines() if line.lstrip().startswith("#")] for own in (text, new)
    ]
    assert comments[0] == comments[1] and "hydrogen_store" not in new


def test_an_edit_that_an_anchor_would_spread_is_refused():
    with pytest.raises(GridfoldError, match="anchor"):
        edited("a: &x {cost: 1}\nb: *x\n", [Edit(("a", "cost"), 2)], "s")


def test_the_form_has_every_key_of_the_models():
    form = form_of({})
    assert {child["keys"][0] for child in form["children"]} == set(Study.model_fields)
    assert all(child["help"] for child in form["children"])
