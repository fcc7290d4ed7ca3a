"""What the flow tells Prefect: events for other systems, and an artifact for the operator."""

import re
from pathlib import Path
from typing import Any

from prefect.artifacts import create_markdown_artifact
from prefect.events import emit_event

from aquafill.flows.summary import RunSummary
from aquafill.workspace import durable

RELEASE_PUBLISHED = "aquafill.release.published"
DELIVERY_HELD = "aquafill.delivery.held"
AUDIT_FAILED = "aquafill.audit.failed"
COPY_FAILED = "aquafill.copy.failed"


def emit(event: str, workspace: Path, **payload: Any) -> None:
    """Emit an event whose resource is the workspace."""
    resource = {
        "prefect.resource.id": f"aquafill.workspace.{durable.fingerprint(str(workspace))[:12]}",
        "prefect.resource.name": workspace.name or "workspace",
        "aquafill.workspace": str(workspace)[-500:],  # the longest label that Prefect takes
    }
    emit_event(event=event, resource=resource, payload={"workspace": str(workspace), **payload})


def as_text(text: str) -> str:
    """Markdown that shows `text` as it is: inside a fence longer than any that the text could close."""
    fence = "`" * max([3, *(len(ticks) + 1 for ticks in re.findall("`+", text))])
    return f"{fence}text\n{text}\n{fence}"


def summary_markdown(summary: RunSummary) -> str:
    """The headline figures, then the run's summary. Names from files appear only inside the fence."""
    text = as_text("\n".join(summary.lines()))
    if not summary.published:
        return f"# Nothing new\n\n{text}"
    figures = {
        "Files read": len(summary.files_read),
        "Files held or unreadable": len(summary.files_aside),
        "Values quarantined": sum(sum(file.quarantined.values()) for file in summary.files_read),
        **{f"Cells `{origin}`": number for origin, number in summary.release.provenance.rows.items()},
    }
    rows = "".join(f"| {name} | {number:,} |\n" for name, number in figures.items())
    return f"# Release {summary.release.id}\n\n| | |\n|---|--:|\n{rows}\n{text}"


def leave_artifact(markdown: str) -> None:
    """Attach the summary to the flow run."""
    create_markdown_artifact(markdown, key="aquafill-summary", description="What the run did")
