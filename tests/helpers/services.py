"""Real servers on loopback, for tests and benchmarks."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import httpx
import psutil


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def dead_proxy():
    """Environment variables that send all traffic to a closed port on loopback, with no exemption."""
    address = f"http://127.0.0.1:{free_port()}"
    names = {"HTTP_PROXY": address, "HTTPS_PROXY": address, "ALL_PROXY": address, "NO_PROXY": ""}
    return names | {name.lower(): value for name, value in names.items()}


def wait_for(condition, seconds=180):
    """Poll until `condition` gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if result := condition():
                return result
        time.sleep(0.3)
    raise TimeoutError(f"still waiting after {seconds} s")


@contextmanager
def background(*arguments, log, **options):
    """Run `python ARGUMENTS`, and end it and all that it started afterwards."""
    with log.open("a") as output:
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        kill(process)


def kill(process):
    """Kill a process of ours and its descendants, with no time to clean up."""
    if process.poll() is None:
        parent = psutil.Process(process.pid)
        for member in (parent, *parent.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                member.kill()
    process.wait()


def users_modules(folder):
    """Fill a folder with modules whose names would hide installed ones."""
    folder.mkdir(exist_ok=True)
    for name in ("tasks", "aquafill", "polars", "uvicorn", "prefect"):
        (folder / f"{name}.py").write_text(f"raise SystemExit('the user has a module named {name}')")
    return folder


class Served:
    """`aquafill serve` on a port and a Prefect home of its own."""

    def __init__(self, root, scratch):
        self.root, self.log, self.port = root, scratch / "serve.log", free_port()
        self.api = f"http://127.0.0.1:{self.port}/api"
        self.start = users_modules(scratch / "start")
        self.unconfigured = os.environ | {"PREFECT_HOME": str(scratch / "prefect-home"), "PYTHONUNBUFFERED": "1"}
        self.env = self.unconfigured | {"PREFECT_API_URL": self.api}

    @contextmanager
    def running(self):
        """Started as the installed command is, in the folder `start`, and behind a proxy that nobody answers."""
        self.log.write_text("")
        arguments = ("-P", "-m", "aquafill", "serve", self.root, "--port", self.port)
        with background(*arguments, log=self.log, env=self.unconfigured | dead_proxy(), cwd=self.start) as process:
            wait_for(lambda: "Serving" in self.log.read_text() or process.poll() is not None)
            assert process.poll() is None, self.log.read_text()
            yield process

    def python(self, *arguments, cwd=None, **env):
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(
            command, env=self.env | env, cwd=cwd or self.root, capture_output=True, text=True, check=False
        )

    def run_daily(self, *options):
        watch = ("--watch", "--watch-interval", 1, "--watch-timeout", 240)
        return self.python("-m", "prefect", "deployment", "run", "impute/daily", *watch, *options)

    def get(self, path):
        return self._ask("GET", path)

    def post(self, path, **body):
        return self._ask("POST", path, json=body)

    def _ask(self, method, path, **options):
        """The server answers 503 while its database is locked. Prefect's own client also asks again."""

        def answer():
            response = httpx.request(method, f"{self.api}/{path}", trust_env=False, timeout=30, **options)
            return response.status_code != httpx.codes.SERVICE_UNAVAILABLE and response

        return wait_for(answer, 60).raise_for_status().json()

    def events(self, name):
        return self.post("events/filter", filter={"event": {"name": [name]}})["events"]


@contextmanager
def dask_cluster(scratch):
    """A scheduler and two worker processes. Gives the address, a client, and the workers by name."""
    from distributed import Client

    address, log = f"tcp://127.0.0.1:{free_port()}", scratch / "dask.log"
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    worker = ("-m", "dask", "worker", address, "--nthreads", 1, "--no-nanny", *local)
    options = {"log": log, "cwd": scratch, "env": os.environ | {"PREFECT_HOME": str(scratch / "worker-home")}}
    with (
        background("-m", "dask", "scheduler", "--port", address.rpartition(":")[2], *local, **options),
        background(*worker, "--name", "one", **options) as one,
        background(*worker, "--name", "two", **options) as two,
        Client(address, timeout=120, set_as_default=False) as client,
    ):
        client.wait_for_workers(2, timeout=120)
        yield address, client, {"one": one, "two": two}


def worker_fitting(client):
    """The name of a worker that is fitting a block at this moment, if any."""
    for address, keys in client.processing().items():
        if any(str(key).startswith("refit") for key in keys):
            return client.scheduler_info()["workers"][address]["name"]
    return None
