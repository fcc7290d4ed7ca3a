"""A Prefect server on loopback that lives exactly as long as the process that started it."""

import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from aquafill.errors import AquafillError
from aquafill.loopback import bypass_proxy

HOST = "127.0.0.1"
_STARTUP_SECONDS = 180
_SETTINGS = {
    # In memory, a lease dies with the server and its concurrency slot stays taken for good.
    "PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE": "prefect.server.concurrency.lease_storage.filesystem",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


def local_api(port: int) -> str:
    """The address of the server that `aquafill serve` starts on a port."""
    return f"http://{HOST}:{port}/api"


@contextmanager
def local_server(port: int) -> Iterator[str]:
    """Start a server, and give its address once it answers."""
    from prefect.settings import get_current_settings

    from aquafill.deployments.connection import is_answered

    _require_free(port)
    bypass_proxy()  # the server inherits this, for webhooks on this machine
    api, settings = local_api(port), get_current_settings()
    # Left to itself, Prefect unpacks its pages into its own package, which a service user cannot write.
    pages = {"PREFECT_SERVER_UI_STATIC_DIRECTORY": settings.server.ui.static_directory or str(settings.home / "ui")}
    chosen = settings.to_environment_variables(exclude_unset=True)
    # A process group of its own lets the server outlast Ctrl-C until the runner has reported. It ends with its stdin.
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, str(port)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        env=_SETTINGS | dict(os.environ) | chosen | pages | {"PREFECT_API_URL": api},
        start_new_session=True,  # ignored on Windows, which has the flag instead
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
    ) as process:
        try:
            deadline = time.monotonic() + _STARTUP_SECONDS
            while not is_answered(api):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise AquafillError(
                        f"The Prefect server did not start on port {port}; check that PREFECT_HOME can be written."
                    )
                time.sleep(0.5)
            yield api
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(10)


def _require_free(port: int) -> None:
    for attempts_left in reversed(range(10)):  # the server of a killed `serve` needs a moment to go
        try:
            socket.create_server((HOST, port)).close()
            return
        except OSError as error:
            if not attempts_left:
                raise AquafillError(
                    f"Port {port} cannot be used ({os.strerror(error.errno or 0)}); choose another with --port, or set "
                    f"PREFECT_API_URL={local_api(port)} if a Prefect server of yours is there."
                ) from None
            time.sleep(0.3)


def _end_with_parent() -> None:
    pipe = os.dup(sys.stdin.fileno())
    # On Windows, a library that looks at standard input hangs while a thread is reading it.
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())

    def watch() -> None:
        os.read(pipe, 1)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


if __name__ == "__main__":
    import runpy

    _end_with_parent()
    sys.argv = ["prefect", "server", "start", "--host", HOST, "--port", sys.argv[1]]
    runpy.run_module("prefect", run_name="__main__")
