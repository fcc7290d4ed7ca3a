"""The deployment, against a real Prefect server that `aquafill serve` starts."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from services import Served, background, dask_cluster, free_port, kill, wait_for, worker_fitting
from workspaces import cli, configure, copy_workspace, deliver, measurements, monthly, published

from aquafill.flows.pipeline import run_pipeline
from aquafill.workspace.paths import Workspace

CHECKOUT = Path(__file__).parents[2]
EXAMPLES = CHECKOUT / "docs/examples"


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("served")
    deliver(scratch / "workspace", "history.csv", monthly())
    (scratch / "workspace/tasks.py").write_text("raise SystemExit('the user has a module of this name')")
    service = Served(scratch / "workspace", scratch)
    (scratch / "runner_storage").touch()  # as unusable as the folder of that name which another user's runner leaves
    service.unconfigured["TMPDIR"] = str(scratch)
    with service.running():
        yield service


@pytest.fixture
def webhook():
    posts = []

    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/", posts
        server.shutdown()


def test_the_deployment_publishes_and_starts_the_downstream_example(served, tmp_path):
    deployment = served.get("deployments/name/impute/daily")
    assert deployment["schedules"][0]["schedule"]["cron"] == "0 2 * * *"
    assert deployment["global_concurrency_limit"]["limit"] == 1
    log = tmp_path / "downstream.log"
    with background("downstream.py", log=log, env=served.env | {"PREFECT_RUNNER_POLL_FREQUENCY": "1"}, cwd=EXAMPLES):
        wait_for(lambda: served.post("automations/filter"))
        done = served.run_daily()
        assert done.returncode == 0, done.stdout + served.log.read_text()
        wait_for(lambda: f"{len(monthly())} measurements in" in log.read_text())
    assert len(measurements(served.root)) == len(monthly())
    steps = {task["name"].rpartition("-")[0] for task in served.post("task_runs/filter")}
    assert {"ingest", "read_file", "validate", "build_tensors", "refit", "audit", "publish"} <= steps
    artifact = served.get("artifacts/aquafill-summary/latest")["data"]
    assert f"| Cells `measured` | {len(monthly())} |" in artifact
    assert "report.html" in artifact


def test_the_servers_pages_are_kept_outside_the_installed_package(served):
    assert httpx.get(served.api.removesuffix("api"), follow_redirects=True, trust_env=False).is_success
    assert list(Path(served.env["PREFECT_HOME"]).glob("ui/*/index.html"))


def test_a_held_delivery_and_a_failed_audit_are_announced(served, workspace, webhook):
    url, posts = webhook
    done = served.python(EXAMPLES / "notify.py", url)
    assert done.returncode == 0, done.stderr
    deliver(workspace, "```<b>.csv", monthly([36]).with_columns(pl.col("value") / 1000))
    assert cli("run", workspace, env=served.env).returncode == 0
    wait_for(lambda: any("held a delivery" in post and "times lower" in post for post in posts))
    assert "````text\n```<b>.csv is held" in served.get("artifacts/aquafill-summary/latest")["data"]

    for path in ("store/ledger.json", "store/ledger.spare.json", "inbox/history.csv"):
        (workspace / path).unlink()
    done = cli("run", workspace, env=served.env)
    assert done.returncode == 1
    assert "failed its audit" in done.stderr
    assert "Traceback" not in done.stderr
    assert "vanished" in wait_for(lambda: served.events("aquafill.audit.failed"))[0]["payload"]["reason"]
    wait_for(lambda: any("aquafill failed" in post and "vanished" in post for post in posts))


def test_dask_gives_the_same_table_though_a_worker_is_killed(served, tmp_path):
    root = tmp_path / "dask"
    for station in "ABCDEF":
        deliver(root, f"{station}.csv", monthly(stations=[station]))
    alone = copy_workspace(root, tmp_path / "alone")
    configure(alone, "block_stations = 2")
    run_pipeline(alone)
    with dask_cluster(tmp_path) as (address, client, workers), ThreadPoolExecutor() as pool:
        configure(root, f'block_stations = 2\ndask = "{address}"')
        running = pool.submit(cli, "run", root, env=served.env, timeout=400)
        kill(workers[wait_for(lambda: worker_fitting(client))])
        assert running.result().returncode == 0, running.result().stderr
    assert_frame_equal(published(root), published(alone))


def test_a_process_worker_runs_the_deployment_of_prefect_yaml(served, workspace, tmp_path):
    deliver(workspace, "next.csv", monthly([36]))
    # The served deployment has the same name, and must stay as it is for the other tests.
    text = (CHECKOUT / "deployments/prefect.yaml").read_text()
    (tmp_path / "prefect.yaml").write_text(text.replace("- name: daily", "- name: pooled"))
    served.post("work_pools/", name="aquafill", type="process")
    deploy = ("-m", "prefect", "--no-prompt", "deploy", "--all", "--prefect-file", tmp_path / "prefect.yaml")
    done = served.python(*deploy, AQUAFILL_WORKSPACE=str(workspace))
    assert done.returncode == 0, done.stdout + done.stderr
    deployment = served.get("deployments/name/impute/pooled")
    assert (deployment["paused"], deployment["global_concurrency_limit"]["limit"]) == (False, 1)
    run = served.post(f"deployments/{deployment['id']}/create_flow_run")
    done = served.python("-m", "prefect", "worker", "start", "--pool", "aquafill", "--run-once")
    assert served.get(f"flow_runs/{run['id']}")["state_type"] == "COMPLETED", done.stdout + done.stderr
    assert len(measurements(workspace)) == len(monthly(range(37)))


def test_serve_resumes_after_it_was_killed_in_mid_run(workspace, tmp_path):
    service = Served(workspace, tmp_path)
    deliver(workspace, "next.csv", monthly([36]))
    with service.running() as process:
        deployment = service.get("deployments/name/impute/daily")
        interrupted = service.post(f"deployments/{deployment['id']}/create_flow_run")
        wait_for(Workspace(workspace).is_locked)
        kill(process)
    with service.running():
        assert service.get(f"flow_runs/{interrupted['id']}")["state_type"] == "CRASHED"
        assert not service.get("deployments/name/impute/daily")["paused"]
        assert service.run_daily().returncode == 0
    assert len(measurements(workspace)) == len(monthly(range(37)))


def test_run_starts_an_embedded_server_unless_one_is_configured(workspace, tmp_path):
    service = Served(workspace, tmp_path)
    deliver(workspace, "next.csv", monthly([36]))
    done = cli("run", workspace, env=service.env | {"PREFECT_API_URL": f"http://127.0.0.1:{free_port()}/api"})
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "does not answer" in done.stderr
    done = cli("run", workspace, env=service.unconfigured)
    assert "Published release" in done.stdout, done.stderr
    assert "Traceback" not in done.stderr
