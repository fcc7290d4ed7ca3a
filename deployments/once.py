"""Run the flow once: on the configured Prefect server, or else on an embedded one."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from aquafill.deployments.current_folder import in_empty_folder
from aquafill.errors import AquafillError
from aquafill.flows.intake import check_workspace
from aquafill.flows.summary import RunSummary
from aquafill.loopback import bypass_proxy

logger = logging.getLogger(__name__)

# The command prints its own progress and one sentence for a failure. The full log still goes to the server.
_QUIET = {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PREFECT_SERVER_LOGGING_LEVEL": "CRITICAL"}
_STARTUP_SECONDS = 180  # Prefect's own 20 are too few for a first start on a busy machine


def run_once(directory: Path, *, cold: bool, wait: float) -> RunSummary:
    """Run the flow `impute`, and give its summary."""
    workspace = check_workspace(directory)
    os.environ.update({name: value for name, value in _QUIET.items() if name not in os.environ})
    from aquafill.deployments.connection import configured_api, using
    from aquafill.flows.impute import impute

    api = configured_api()
    with in_empty_folder(), nullcontext(api) if api else _embedded_server() as address, using(address):
        return impute(str(workspace.root), cold=cold, wait=wait)


@contextmanager
def _embedded_server() -> Iterator[str]:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.server.api.server import SubprocessASGIServer

    bypass_proxy()
    logger.info("Starting an embedded Prefect server, which takes a while; --no-prefect does without it")
    server = SubprocessASGIServer()
    try:
        server.start(timeout=_STARTUP_SECONDS)
    except RuntimeError as error:
        raise AquafillError(
            f"The embedded Prefect server did not start ({error}); check that PREFECT_HOME can be written, "
            "or use --no-prefect."
        ) from None
    try:
        yield server.api_url
    finally:
        APILogWorker.drain_all()
        EventsWorker.drain_all()
        server.stop()
