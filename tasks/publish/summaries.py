"""Answer the questions of `[[summaries]]` in a staged release."""

import logging

from aquafill.analysis.selection import QuestionError
from aquafill.analysis.summaries import answer
from aquafill.settings.file import Settings
from aquafill.workspace.parquet import write_published
from aquafill.workspace.releases import PROVENANCE_FILE, Release
from aquafill.workspace.schemas import summary_schema
from aquafill.zones import column_zone

logger = logging.getLogger(__name__)


def with_summaries(staged: Release, settings: Settings) -> Release:
    """Add a table for each question. One with no answer is empty and is reported, and the release goes on."""
    hashes, notes, findings = {}, {}, []
    for question in settings.summaries:
        logger.info("Working out %s", question.table)
        schema = summary_schema(question.table, question.statistic)
        try:
            found = answer(staged, question)
            frames, notes[question.table] = [found.table], found.notes
        except QuestionError as error:
            frames, notes[question.table] = [], [str(error)]
            findings.append(f"{schema.file} is empty. {error}")
        hashes[schema.file] = write_published(staged.path, schema, frames, column_zone(settings.timezone))
    provenance = staged.provenance
    added = {"hashes": provenance.hashes | hashes, "findings": provenance.findings + findings, "summary_notes": notes}
    provenance.model_copy(update=added).write(staged.path / PROVENANCE_FILE)
    return Release(staged.path)
