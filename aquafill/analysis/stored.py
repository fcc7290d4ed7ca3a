"""The answers that a release holds, because `[[summaries]]` asked for them."""

from aquafill.analysis.summaries import Answer
from aquafill.settings.summaries import SummarySettings
from aquafill.workspace.releases import Release


def stored_answers(release: Release) -> list[Answer]:
    """In the order of the settings. One that could not be answered has no rows."""
    provenance = release.provenance
    return [
        Answer(release, own, release.scan(own.table).collect(), provenance.summary_notes.get(own.table, []))
        for own in SummarySettings.among(provenance.settings)
    ]
