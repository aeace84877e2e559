"""A forked job ends as the same script would in a Python of its own."""

import subprocess
import sys

import pytest
from snakemake.benchmark import BenchmarkRecord

from gridfold._runner.warm.client import Server

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")


def test_jobs_end_as_scripts_do_and_leave_nothing_behind(tmp_path, capfd, caplog):
    server, script = Server(sys.executable), tmp_path / "job.py"

    def run(text):
        script.write_text(text)
        return server.run(str(script))

    assert run("import json; json.mark = 1; print('done as', __name__, end='')")
    assert capfd.readouterr().out == "done as __main__"
    assert run("import json; assert not hasattr(json, 'mark')")
    for text, status, said in [
        ("import sys; sys.exit('gridfold: no wind')", 1, "gridfold: no wind\n"),
        ("raise SystemExit(3)", 3, ""),
        ("1 / 0", 1, "ZeroDivisionError"),
        ("import os; os.kill(os.getpid(), 9)", 1, "a job was killed"),
    ]:
        with pytest.raises(subprocess.CalledProcessError) as raised:
            run(text)
        assert raised.value.returncode == status
        assert said in capfd.readouterr().err + caplog.text

    record = BenchmarkRecord()
    script.write_text("import time; held = b'x' * 2**28; time.sleep(1.2)")
    assert server.run(str(script), record)
    assert record.running_time > 1 and record.max_uss > 250

    server._process.kill()
    server._process.wait()
    assert not run("pass")
    server.stop()
