"""`aquafill init` and `aquafill demo`."""

from importlib.resources import files
from pathlib import Path

from aquafill.deployments.cli.common import Directory, console, progress
from aquafill.errors import WorkspaceError
from aquafill.settings.inputs import EXAMPLE
from aquafill.workspace import durable
from aquafill.workspace.paths import Workspace

_DEMO_TITLE = "Simulated network (demo): none of these values was measured"


def settings_template() -> str:
    """A settings file in which every line is a comment."""
    return files("aquafill.deployments").joinpath("template.toml").read_text(encoding="utf-8") + "\n" + EXAMPLE


def init(directory: Directory = Path()) -> None:
    """Write a commented aquafill.toml and an inbox/."""
    workspace = Workspace(directory.expanduser().resolve())
    durable.make_folder(workspace.inbox)
    if workspace.settings_file.exists():
        console.print(f"Kept {workspace.settings_file} as it is.")
    else:
        durable.write_bytes(workspace.settings_file, settings_template().encode())
        console.print(f"Wrote {workspace.settings_file}; all of it is optional.")
    console.print(f"Put your files in {workspace.inbox}, then start `aquafill run {directory}`.")


def demo(directory: Directory = Path()) -> None:
    """Make a simulated network, and run a first night and an incremental one on it."""
    from aquafill.deployments.simulation import demo_deliveries
    from aquafill.flows.pipeline import run_pipeline

    workspace = _demo_workspace(directory)
    durable.write_bytes(workspace.settings_file, f'title = "{_DEMO_TITLE}"\n\n{settings_template()}'.encode())
    console.print(f"Making a simulated estuary in {workspace.root}. None of its values was measured.")
    for night, (name, text) in zip(("First night", "Next night"), demo_deliveries().items(), strict=True):
        console.print(f"\n{night}: {name} arrives.", style="bold")
        durable.write_bytes(workspace.inbox / name, text.encode())
        with progress():
            summary = run_pipeline(workspace.root)
        console.print("\n".join(summary.lines()))
    report = summary.release.lasting_path / "report.html"
    console.print(f"\nOpen {report} in a browser, or try `aquafill diff {workspace.root}`.")


def _demo_workspace(directory: Path) -> Workspace:
    """Simulated readings must never join real ones: only a new folder, or an earlier demo, will do."""
    workspace = Workspace(directory.expanduser().resolve())
    delivered = [path.name for path in workspace.inbox.glob("*")]
    settings = workspace.settings()
    if settings.title == _DEMO_TITLE and all(name.startswith("simulated-") for name in delivered):
        return workspace
    if delivered or workspace.store.exists() or settings != type(settings)():
        raise WorkspaceError(
            f"{workspace.root} already holds a workspace, and the demo must not mix with it; "
            "name a new folder, as in `aquafill demo demo`."
        )
    return workspace
