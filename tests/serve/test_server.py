"""Whom the server answers, which files it touches, and how it saves."""

import fcntl
import socket
from urllib.parse import urlsplit

import pytest
import requests

from gridfold._base.errors import GridfoldError
from gridfold._base.paths import workflow_root
from gridfold._config.document import parse
from gridfold._config.load import load_study
from gridfold._config.study import Study
from gridfold._interface.cli import main
from gridfold._interface.serve.form import Form, walk
from gridfold._interface.serve.preview import network_facts
from gridfold._interface.serve.rewriting import rewritten
from gridfold._interface.serve.routes import create_app
from gridfold._interface.serve.runs import Runs
from gridfold._interface.serve.study_file import StudyFile
from gridfold._interface.serve.values import entries, packed, put, unpacked, value_typed
from gridfold._system.load import load_network
from gridfold._system.stages import training_networks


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
        self.base = self.http.get("/api/study").json["base"]

    def post(self, path, changes, **more):
        """A request may hold any value, and not only those that the form offers."""
        draft = unpacked(self.base)
        for keys, text in changes.items():
            put(draft, tuple(keys.split("/")), parse(text, "", ".").values)
        body = {"base": self.base, "draft": packed(draft)} | more
        return self.http.post(f"/api/{path}", json=body)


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
        ("solve/gap", "2", "Got 2. It should be less than 1"),
    ],
)
def test_a_fault_is_neither_saved_nor_read(client, keys, text, said):
    before = client.study.read_text()
    assert said in client.post("save", {keys: text}).json["faults"][0][1]
    assert client.study.read_text() == before
    if keys == "history/wind":
        (use,) = client.post("edit", {keys: text}).json["uses"]
        assert said in client.post("look", {keys: text}, keys=use["keys"]).json["fault"]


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
    assert "link.csv" not in client.post("edit", {}).json["files"]


def test_a_change_in_an_editor_is_never_overwritten(client):
    client.study.write_text(client.study.read_text().replace("gap: 0.01", "gap: 0.03") + "# mine\n")
    changed = client.study.read_text()
    answer = client.post("save", {"solve/gap": "0.02"})
    assert answer.status_code == 409 and client.study.read_text() == changed
    assert "solve, gap: here 0.02, in the file 0.03" in answer.json["fault"]
    assert client.post("save", {"name": "other"}).json["is_merged"]
    assert client.study.read_text() == changed.replace("name: tiny", "name: other")
    assert (client.study.parent / ".versions/study.yaml/1.yaml").read_text() == changed


def test_only_the_files_of_a_run_can_be_downloaded(client):
    (folder := client.study.parent / "results/.runs/study.yaml/1").mkdir(parents=True)
    (folder / "log.txt").write_text("said")
    assert client.http.get("/runs/1/files/log.txt").text == "said"
    answer = client.http.get("/runs/1/files/..%2F..%2F..%2F..%2Fstudy.yaml")
    assert answer.status_code == 400 and answer.mimetype == "text/html"


def test_an_edit_changes_its_own_line_and_keeps_every_comment():
    text = (workflow_root() / "config/starter.yaml").read_text()
    values = parse(text, "s", ".").values
    values["technologies"]["wind"]["capital_cost"] = 96000
    new = rewritten(text, values, "s")
    assert new == text.replace("capital_cost: 120000", "capital_cost: 96000")
    del values["technologies"]["hydrogen_store"], values["history"]
    new = rewritten(text, values, "s")
    comments = [
        [line for line in own.splitlines() if line.lstrip().startswith("#")] for own in (text, new)
    ]
    assert comments[0] == comments[1] and "hydrogen_store" not in new


def test_an_edit_that_an_anchor_would_spread_is_refused():
    with pytest.raises(GridfoldError, match="anchor"):
        rewritten("a: &x {cost: 1}\nb: *x\n", {"a": {"cost": 2}, "b": {"cost": 1}}, "s")


def test_the_form_has_every_key_of_the_models():
    children = [
        c for values in ({}, {"network": "n.nc"}) for c in Form(values, {}).root["children"]
    ]
    assert {child["keys"][0] for child in children} == set(Study.model_fields)
    assert all(child["help"] for child in children)


@pytest.mark.parametrize(
    "config", sorted((workflow_root() / "config").glob("*.yaml")), ids=lambda path: path.stem
)
def test_no_field_holds_yaml_and_every_value_has_a_field(config):
    values = parse(config.read_text(), "s", ".").values
    fields = {node["keys"]: node for node in walk(Form(values, values).root) if "text" in node}
    assert not [node for node in fields.values() if set(node["text"]) & set("{[")]
    for keys, value in entries(values):
        if not isinstance(value, dict | list | None):
            assert value_typed(fields[keys]["text"], fields[keys]["shape"], True) == value, keys


@pytest.mark.parametrize(
    ("text", "value"),
    [("96000", 96000), (" 96 000 ", 96000), ("2e7", 2e7), ("0.125", 0.125), ("96.5", 96.5)]
    + [(text, None) for text in ("96,000", "1000,5", "96.000", "5 MW", "nan", "1e999", "{a: 1}")],
)
def test_a_number_is_read_only_where_it_is_plain(text, value):
    found = value_typed(text, "number")
    assert found.fault if value is None else found == value


@pytest.mark.parametrize("name", ["italy-5", "sector-5-plain", "rts-73", "ercot-3"])
@pytest.mark.first(1)
def test_each_cost_and_cap_of_a_real_network_can_be_changed(shared, name):
    file = shared / f"data/networks/{name}.nc"
    adjustments = {}
    for (kind, component, label, attribute), *_ in network_facts(str(file)):
        own = adjustments.setdefault(kind, {}).setdefault(component, {})
        own.setdefault(label, {})[attribute] = 2.0
    study = load_study({"network": {"file": str(file), "adjustments": adjustments}})
    before, after = load_network(file), training_networks(study).makers[""]()
    costs = [n.generators.marginal_cost.to_numpy() for n in (before, after)]
    assert costs[0].any() and costs[1] == pytest.approx(2 * costs[0])


def test_a_run_has_not_ended_while_it_would_refuse_the_next(tmp_path, write_study):
    runs = Runs(StudyFile(study := write_study(tmp_path)))
    (folder := runs.root / "1").mkdir(parents=True)
    (folder / "study.yaml").write_text(study.read_text())
    (folder / "ending.json").write_text('{"format_version": 1, "state": "finished"}')
    with (folder / "log.txt").open("w") as log:
        fcntl.flock(log, fcntl.LOCK_EX)
        with pytest.raises(GridfoldError, match="Run 1 is under way"):
            runs.start()
        assert runs.brief(1)["state"] == "running"
    assert runs.brief(1)["state"] == "finished"
