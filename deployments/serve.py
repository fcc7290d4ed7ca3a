"""Serve the deployment `impute/daily` on its schedule."""

import asyncio
import os
import shlex
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import UUID, uuid4

from prefect import get_client
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import TerminationSignal
from prefect.runner import Runner
from prefect.settings import get_current_settings
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from aquafill.deployments.connection import configured_api, is_answered, using
from aquafill.deployments.current_folder import in_empty_folder
from aquafill.deployments.server import local_api, local_server
from aquafill.errors import SettingsError
from aquafill.flows.impute import impute
from aquafill.flows.intake import check_workspace
from aquafill.loopback import bypass_proxy
from aquafill.workspace.paths import Workspace
from aquafill.workspace.remote import without_credentials
from aquafill.zones import column_zone

_POLL_SECONDS = 3


def daily(workspace: Workspace, name: str = "daily") -> RunnerDeployment:
    """The deployment of a workspace: on its cron schedule, one run at a time."""
    settings = workspace.settings()
    try:
        schedule = CronSchedule(cron=settings.schedule, timezone=column_zone(settings.timezone))
    except ValidationError:
        raise SettingsError(
            f'{workspace.settings_file}: `schedule` is wrong: "{settings.schedule}" is no cron line; write one such as '
            '"0 2 * * *".'
        ) from None
    return RunnerDeployment.from_flow(
        impute,
        name=name,
        schedules=[schedule],
        paused=False,
        concurrency_limit=1,
        parameters={"directory": str(workspace.root)},
        # The default entry point is a path relative to the current folder, which an installed package does not have.
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def serve_daily(directory: Path, port: int, name: str, announce: Callable[[str], None]) -> None:
    """Serve until stopped."""
    workspace = check_workspace(directory)
    deployment = daily(workspace, name)
    # Windows asks a process to end with Ctrl-Break.
    signal.signal(getattr(signal, "SIGBREAK", signal.SIGTERM), lambda *_: sys.exit(0))
    with in_empty_folder(), _server(port, announce) as api, using(api):
        os.environ["PREFECT_API_URL"] = api  # for the process of each run
        # Pausing at shutdown would leave the schedule off after a restart.
        runner = Runner(name=f"aquafill-{name}", pause_on_shutdown=False, limit=1, query_seconds=_POLL_SECONDS)
        # By default all users share /tmp/runner_storage, which only the first of them can write.
        runner._tmp_dir = get_current_settings().home / "runner-storage" / uuid4().hex
        identity = runner.add_deployment(deployment)
        assert isinstance(identity, UUID)
        if not workspace.is_locked() and (dead := release_dead_runs(identity)):
            announce(f"Marked {dead} interrupted run(s) as crashed; the next run finishes their work.")
        shown = without_credentials(api)
        announce(
            f'Serving impute/{name} for {workspace.root} on the schedule "{workspace.settings().schedule}".\n'
            f"Start a run now:  {_with_address(shown)}prefect deployment run impute/{name} --watch\n"
            f"Watch the runs:   {shown.removesuffix('/api')}"
        )
        with suppress(KeyboardInterrupt, TerminationSignal):
            asyncio.run(runner.start())


def _with_address(api: str) -> str:
    """What points Prefect's own command at the server: in PowerShell on Windows, and else in a POSIX shell."""
    variables = {"PREFECT_API_URL": api} | ({"no_proxy": os.environ["NO_PROXY"]} if bypass_proxy(api) else {})
    if sys.platform == "win32":
        return "".join(f'$env:{name} = "{value}"; ' for name, value in variables.items())
    return "".join(f"{name}={shlex.quote(value)} " for name, value in variables.items())


@contextmanager
def _server(port: int, announce: Callable[[str], None]) -> Iterator[str]:
    api = configured_api()
    # A user who exports the address for `prefect deployment run` still means this command to start that server.
    own = api and api.rstrip("/").replace("//localhost:", "//127.0.0.1:") == local_api(port) and not is_answered(api)
    if api and not own:
        yield api
    else:
        announce(f"Starting a Prefect server at {local_api(port)}")
        with local_server(port) as api:
            yield api


def release_dead_runs(deployment: UUID) -> int:
    """Close the runs that a killed process left open, and free the concurrency slot that they hold."""
    with get_client(sync_client=True) as client:
        runs = client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [deployment]}}),
            flow_run_filter=FlowRunFilter.model_validate(
                {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
            ),
        )
        for run in runs:
            client.set_flow_run_state(run.id, Crashed(message="Its process ended before it finished."), force=True)
        limit = client.read_deployment(deployment).global_concurrency_limit
        if limit and limit.active_slots:
            client.update_global_concurrency_limit(limit.name, GlobalConcurrencyLimitUpdate(active_slots=0))
    return len(runs)
