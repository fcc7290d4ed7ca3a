"""Answers as HTML: a page of its own for `aquafill summarize`, and the report's part on `[[summaries]]`."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from aquafill.analysis.answer_files import worded
from aquafill.analysis.stored import stored_answers
from aquafill.analysis.summaries import Answer
from aquafill.report.answer_plots import plots_of
from aquafill.settings.summaries import PublishedSummary
from aquafill.workspace.releases import Release

# The most plots and table rows: on a page of its own, and for all the summaries of a report together.
PAGE_PLOTS, PAGE_ROWS = 400, 20_000
REPORT_PLOTS, REPORT_ROWS = 48, 1_000
_FOLDER = Path(__file__).parent


def answer_page(answer: Answer) -> str:
    """One file, with no script and no need of a network."""
    provenance = answer.release.provenance
    return _render(
        "answer_page.html",
        title=provenance.settings.get("title") or "Water-quality network",
        question=answer.question.title,
        release=answer.release.id,
        style=(_FOLDER / "page.css").read_text(encoding="utf-8"),
        section=_sections([answer], PAGE_PLOTS, PAGE_ROWS),
    )


def summaries_section(release: Release) -> Markup:
    """The summaries that a release holds, as a part of its report."""
    answers = stored_answers(release)
    share = max(len(answers), 1)
    return _sections(answers, max(REPORT_PLOTS // share, 1), max(REPORT_ROWS // share, 1))


def _sections(answers: list[Answer], most_plots: int, most_rows: int) -> Markup:
    sections = [
        {
            "answer": answer,
            "file": f"{answer.question.table}.parquet" if isinstance(answer.question, PublishedSummary) else None,
            "plots": plots_of(answer, most_plots),
            "table": worded(answer, most_rows),
        }
        for answer in answers
    ]
    return Markup(_render("answers.html", sections=sections, most_rows=most_rows))


def _render(template: str, **values: object) -> str:
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(**values)
