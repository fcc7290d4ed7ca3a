import json
import os
from datetime import UTC, datetime, timedelta

import pytest
from workspaces import cli, configure, deliver, monthly, published

from aquafill.flows.pipeline import run_pipeline
from aquafill.workspace.status import LastRun


def status(root):
    done = cli("status", root, "--json")
    return done.returncode, json.loads(done.stdout)


def test_the_demo_runs_two_nights_beside_a_users_tasks_module(tmp_path):
    (tmp_path / "tasks.py").write_text("raise SystemExit('the user has a module of this name')")
    done = cli("demo", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.index("Cold fit") < done.stdout.index("Warm fit")
    assert published(tmp_path)["station"].str.starts_with("SIM-").all()
    assert "Simulated" in (tmp_path / "published/current/report.html").read_text()


def test_the_demo_never_mixes_with_real_readings(workspace):
    done = cli("demo", workspace)
    assert (done.returncode, os.listdir(workspace / "inbox")) == (1, ["history.csv"])  # noqa: PTH208


def test_init_keeps_existing_settings(tmp_path):
    assert cli("init", tmp_path).returncode == 0
    assert (tmp_path / "inbox").is_dir()
    assert status(tmp_path)[1]["state"] == "new"
    configure(tmp_path, "horizon = 1")
    cli("init", tmp_path)
    assert (tmp_path / "aquafill.toml").read_text() == "horizon = 1"


@pytest.mark.parametrize(
    ("prepare", "message"),
    [
        (lambda root: (root / "inbox").rmdir(), "aquafill init"),
        (lambda root: None, "is empty"),
        (lambda root: configure(root, "slto = 1"), "did you mean `slot`"),
        (lambda root: (root / "store").touch(), "Cannot read or write"),
    ],
)
def test_a_mistake_gets_one_sentence(tmp_path, prepare, message):
    (tmp_path / "inbox").mkdir()
    prepare(tmp_path)
    done = cli("run", tmp_path, "--no-prefect")
    assert done.returncode == 1
    assert message in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_wrong_usage_exits_with_2():
    assert cli("run", "--nonsense").returncode == 2


def test_strict_fails_when_a_file_is_set_aside(workspace):
    deliver(workspace, "[bold]notes.csv", b"\x00\x01")
    run_pipeline(workspace)
    assert cli("run", workspace, "--no-prefect").returncode == 0
    assert cli("run", workspace, "--no-prefect", "--strict").returncode == 1
    assert "[bold]notes.csv" in cli("status", workspace).stdout


def test_status_tells_a_monitor_about_waiting_stale_and_dead_runs(workspace):
    run_pipeline(workspace)
    deliver(workspace, "next.csv", monthly([36]))
    code, found = status(workspace)
    assert (code, found["state"], found["files_waiting"]) == (0, "ok", ["next.csv"])
    now = datetime.now(UTC)
    for record, state in (
        (LastRun(outcome="unchanged", started=now, succeeded=now - timedelta(days=2)), "stale"),
        (LastRun(outcome="running", started=now, succeeded=now), "failing"),
    ):
        record.write(workspace / "store/last_run.json")
        code, found = status(workspace)
        assert (code, found["state"]) == (1, state)


def test_rollback_forget_and_accept_are_commands(workspace):
    deliver(workspace, "next.csv", monthly([36]))
    run_pipeline(workspace)
    assert cli("rollback", workspace).returncode == 0
    assert status(workspace)[1]["rolled_back"]
    assert cli("forget", "next.csv", workspace).returncode == 0
    assert status(workspace)[1]["files_forgotten"] == ["next.csv"]
    assert cli("accept", "inbox/next.csv", cwd=workspace).returncode == 0
    assert status(workspace)[1]["files_waiting"] == ["next.csv"]
    run_pipeline(workspace)
    found = status(workspace)[1]
    assert (found["files_loaded"], found["files_waiting"]) == (2, [])
