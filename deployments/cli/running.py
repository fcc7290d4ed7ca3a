"""`aquafill run` and `aquafill serve`."""

from pathlib import Path
from typing import Annotated

import typer

from aquafill.deployments.cli.common import Directory, console, progress
from aquafill.deployments.current_folder import anchored
from aquafill.deployments.process import tune_for_run


def run(
    directory: Directory = Path(),
    prefect: Annotated[bool, typer.Option(help="Run as a Prefect flow, or run the same steps in process.")] = True,
    cold: Annotated[bool, typer.Option("--cold", help="Ignore earlier factors.")] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 if a value, file, group or copy had a fault.")
    ] = False,
    wait: Annotated[float, typer.Option(min=0, help="Seconds to wait for another run to finish.")] = 0,
) -> None:
    """Take in new files, refit, and publish a release."""
    directory = anchored(directory)
    tune_for_run()
    with progress():
        if prefect:
            from aquafill.deployments.once import run_once

            summary = run_once(directory, cold=cold, wait=wait)
        else:
            from aquafill.flows.pipeline import run_pipeline

            summary = run_pipeline(directory, cold=cold, wait=wait)
    console.print("\n".join(summary.lines()))
    if strict and not summary.clean:
        raise typer.Exit(1)


def serve(
    directory: Directory = Path(),
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="The loopback port of the server, if one is started.")
    ] = 4200,
    name: Annotated[
        str, typer.Option(help="The deployment's name; each workspace on a server needs its own.")
    ] = "daily",
) -> None:
    """Serve the Prefect deployment impute/daily on its schedule, starting a server unless one is configured."""
    directory = anchored(directory)
    from aquafill.deployments.serve import serve_daily

    serve_daily(directory, port, name, announce=console.print)
