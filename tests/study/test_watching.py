"""The progress bar, and the server that forks the jobs."""

import logging
import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest
from snakemake_interface_logger_plugins.common import LogEvent

from snakemake_logger_plugin_sparsephase import LogHandler
from sparsephase.study.running import fork_server


def log(handler, text, level=logging.INFO, **facts):
    handler.handle(logging.makeLogRecord({"msg": text, "levelno": level, **facts}))


def test_a_terminal_gets_a_bar_with_the_time_left_and_every_error(monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    now = [0.0]
    clock = SimpleNamespace(monotonic=lambda: now[0])
    monkeypatch.setattr("snakemake_logger_plugin_sparsephase.time", clock)
    handler = LogHandler(SimpleNamespace(stdout=False, dryrun=False, verbose=False), None)
    log(handler, "Building DAG")
    log(handler, "Running", is_for_user=True, job_seconds={1: 200, 2: 600}, cores=2)
    log(handler, "rule run_tspr", event=LogEvent.JOB_INFO)
    now[0] = 100.0
    log(handler, "Finished", event=LogEvent.JOB_FINISHED, job_id=1)
    handler.bar.refresh()
    log(handler, "Error in rule [score]:\n  the cause", logging.ERROR)
    handler.close()
    shown = capsys.readouterr().err
    assert " 25%" in shown and "about 5 minutes left" in shown
    assert "Error in rule [score]:\n  the cause" in shown
    assert not any(word in shown for word in ("Building", "run_tspr", "Finished"))


def test_a_run_without_jobs_says_so(capsys):
    handler = LogHandler(SimpleNamespace(stdout=False, dryrun=False, verbose=False), None)
    log(handler, "Nothing to be done")
    handler.close()
    assert capsys.readouterr().err == "Nothing to be done\n"


@pytest.fixture
def start_job(tmp_path):
    """Starts a script as Snakemake would, while a server has the module `wave` loaded."""
    script = tmp_path / ".snakemake/scripts/job.py"
    script.parent.mkdir(parents=True)

    def start(code, **variables):
        script.write_text(f"import os, sys, time\nprint('wave' in sys.modules, flush=True)\n{code}")
        settings = {"env": os.environ | variables, "cwd": tmp_path, "text": True}
        return subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, **settings)

    with fork_server.forking(["wave"], [fork_server.__file__]):
        yield start


def test_a_forked_job_has_its_own_environment_folder_and_status(start_job, tmp_path):
    job = start_job("print(os.environ['COLOUR'], os.getcwd()); sys.exit(7)", COLOUR="red")
    assert job.communicate()[0] == f"True\nred {tmp_path}\n" and job.returncode == 7
    for crash in ("os.kill(os.getpid(), 9)", "1 / 0"):
        assert start_job(crash).wait() == 1


@pytest.mark.parametrize("variable", ["OMP_NUM_THREADS", "SPARSEPHASE_FORK_SERVER"])
def test_a_job_that_the_server_cannot_take_runs_by_itself(start_job, variable):
    job = start_job("", **{variable: "2"})
    assert job.communicate()[0] == "False\n" and job.returncode == 0


@pytest.mark.parametrize(("number", "said"), [(signal.SIGINT, "tidy\n"), (signal.SIGKILL, "")])
def test_a_forked_job_ends_with_its_client(start_job, number, said):
    job = start_job("try:\n  print(flush=True); time.sleep(600)\nfinally:\n  print('tidy')")
    assert job.stdout.readline() + job.stdout.readline() == "True\n\n"
    job.send_signal(number)
    assert job.stdout.read() == said and job.wait()
