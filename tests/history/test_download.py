"""History behind a URL, from a server on loopback."""

import hashlib
import socket
import subprocess
import sys
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

import numpy as np
import pytest
import yaml
from pydantic import TypeAdapter, ValidationError

from gridfold._base.errors import GridfoldError
from gridfold._config.history import History
from gridfold._history.store import load_history

SNAKEFILE = Path(__file__).parents[2] / "Snakefile"


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    pages, requests = {}, []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_response(200 if self.path in pages else 404)
            self.end_headers()
            self.wfile.write(pages.get(self.path, b""))

        def log_message(self, *_):
            pass

    def publish(path, table):
        pages[path] = table.to_csv().encode()
        url = f"http://127.0.0.1:{http.server_port}{path}"
        return {"url": url, "sha256": hashlib.sha256(pages[path]).hexdigest()}

    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        http.publish, http.requests = publish, requests
        Thread(target=http.serve_forever, args=[0.01]).start()
        yield http
        http.shutdown()


def test_each_address_is_fetched_once(read, load, server):
    table = load(periods=48, nodes=["FR", "DE"])
    sources = {node: server.publish(f"/data?zone={node}", table[[node]]) for node in table}
    for _ in range(2):
        result = read({"load": sources}, table.columns, hours=48)
        np.testing.assert_array_equal(result.dataset["load"][0, :48], table)
    assert sorted(server.requests) == ["/data?zone=DE", "/data?zone=FR"]


def test_a_failed_download_keeps_nothing(read, load, server):
    source = server.publish("/load.csv", load(periods=48))
    with pytest.raises(GridfoldError, match=f"its checksum is {source['sha256']}"):
        read({"load": {**source, "sha256": "a" * 64}})
    with pytest.raises(GridfoldError, match="answered 404"):
        read({"load": {**source, "url": source["url"] + ".gz"}})
    with pytest.raises(GridfoldError, match="more than the limit"):
        read({"load": source}, max_megabytes=0.001)
    assert not [path for path in Path().rglob("*") if path.is_file()]


def test_a_silent_server_ends_the_download(read, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr("gridfold._history.download.SILENCE_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/load.csv"
        with pytest.raises(GridfoldError, match="stood still"):
            read({"load": {"url": url, "sha256": "a" * 64}})
    assert not [path for path in Path().rglob("*") if path.is_file()]


def test_the_workflow_fetches_once_and_does_not_read_again_for_other_years(read, load, server):
    table = load(periods=2 * 8760)
    study = {
        "name": "web",
        "nodes": ["FR"],
        "history": {"load": server.publish("/load.csv", table)},
        "demand": {"electricity": "load"},
        "technologies": {"sun": {"kind": "variable", "profile": 1.0, "capital_cost": 1}},
    }
    history, written = Path("results/web/work/history.nc"), []
    for year in (2021, 2022):
        scenarios = {"source": "history", "train": [year], "test": []}
        Path("study.yaml").write_text(yaml.safe_dump({**study, "scenarios": scenarios}))
        command = ["-s", SNAKEFILE, "-c1", "read_history", "--configfile", "study.yaml"]
        subprocess.run([sys.executable, "-m", "snakemake", *command], check=True)
        written.append(history.stat().st_mtime_ns)
    np.testing.assert_array_equal(load_history(history)["load"].values.ravel(), table.FR)
    assert server.requests == ["/load.csv"]
    assert written[0] == written[1]


@pytest.mark.parametrize(
    ("entry", "place", "message"),
    [
        ("https://example.org/a.csv", (), "needs its checksum"),
        ({"url": "https://example.org/a.csv"}, (), "go together"),
        ({"url": "file:///a.csv", "sha256": "a" * 64}, ("url",), "http"),
        ({"FR": {"file": "a.csv", "colum": "x"}}, ("FR", "colum"), "Extra"),
        ({"FR": ["a.csv", 3]}, ("FR", 1), "path"),
        ({"file": "a.csv", "time_zone": "Paris"}, ("time_zone",), "Europe/Paris"),
    ],
)
def test_a_wrong_source_is_reported_once_at_its_key(entry, place, message):
    with pytest.raises(ValidationError) as caught:
        TypeAdapter(History).validate_python({"load": entry})
    (error,) = caught.value.errors()
    assert error["loc"] == ("load", *place)
    assert message in error["msg"]
