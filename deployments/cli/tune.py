"""`aquafill tune`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from aquafill.deployments.cli.common import Directory, console, progress

if TYPE_CHECKING:
    from aquafill.evaluation.tuning import Tuning


def tune(
    directory: Directory = Path(),
    budget: Annotated[float, typer.Option(min=1, metavar="SECONDS", help="About how long to search.")] = 300,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Fits at a time.", show_default="one for each core, up to 6")
    ] = None,
    write: Annotated[
        bool, typer.Option("--write", help="Put the result in aquafill.toml if its gain is real.")
    ] = False,
) -> None:
    """Search for model settings that fill this network's gaps better."""
    from aquafill.evaluation.settings_file import write_options
    from aquafill.evaluation.tuning import tune_model
    from aquafill.flows.pipeline import load_tensors
    from aquafill.settings.file import SETTINGS_FILE

    with progress():
        settings, tensors = load_tensors(directory)
        tuning = tune_model(tensors, settings, budget=budget, workers=workers or _cores())
    for line in _findings(tuning):
        console.print(line)
    if not (tuning.unseen and tuning.unseen.real):
        console.print("The settings were left as they are.")
    elif write:
        write_options(directory / SETTINGS_FILE, settings.model, tuning.best)
        console.print(f"Written to [{settings.model}] in {directory / SETTINGS_FILE}. The next run will fit cold.")
    else:
        console.print(f"To use them, set them under [{settings.model}] in {SETTINGS_FILE}, or run again with --write.")


def _findings(tuning: "Tuning") -> list[str]:
    from aquafill.evaluation.settings_file import describe

    present = f"Present: {describe(tuning.present)} (error {tuning.search_errors[0]:.4f} in the search)"
    if tuning.tried == 1:
        return [present, "The budget left no time to try other settings; raise --budget."]
    if not (unseen := tuning.unseen):
        return [present, f"None of the {tuning.tried - 1} other settings tried did better."]
    return [
        present,
        f"Best of {tuning.tried}: {describe(tuning.best)} (error {tuning.search_errors[1]:.4f} in the search)",
        f"On gaps that the search never saw, the error goes from {unseen.before:.4f} to {unseen.after:.4f}: "
        f"a gain of {unseen.gain:.1%} ± {unseen.margin:.1%}.",
        "The gain is real." if unseen.real else "That is no gain to rely on: it is too small, or may be chance.",
    ]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
