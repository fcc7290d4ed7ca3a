"""Write `report.html`: one file that holds its own data, styles and plotting library."""

import base64
import hashlib
import json
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from markupsafe import Markup, escape

from aquafill.analysis.changes import Finding, describe
from aquafill.analysis.diff import compare
from aquafill.errors import AquafillError
from aquafill.phrases import counted, some
from aquafill.report import facts
from aquafill.report.plots import plot_data
from aquafill.report.skill import skill_rows, unscored
from aquafill.report.station_map import station_map
from aquafill.wording import parameter_label, slot_length
from aquafill.workspace import durable
from aquafill.workspace.chunks import listed_series
from aquafill.workspace.releases import Release

REPORT_FILE = "report.html"
# Of a page of under 15 MB, plotly.js takes 4.8, and the map of gaps, the names and the text up to 3.
CURVE_BYTES = 7_000_000
MOST_CHANGES_LISTED = 10
MOST_FILES_LISTED = 1_000

_FOLDER = Path(__file__).parent
_SCRIPTS = ("unpack.js", "drawing.js", "gaps.js", "traces.js", "viewer.js", "start.js")


def write_report(release: Release, parent: Release | None) -> None:
    """Write the report into a staged release. `parent` is the release that it follows."""
    provenance, series = release.provenance, listed_series(release)
    with ThreadPoolExecutor(1) as pool:
        differences = pool.submit(_differences, release, parent)
        plots = plot_data(release, series, CURVE_BYTES)
    skill = skill_rows(release)
    plots["cautions"] = [(row["group"], parameter_label(row), row["cautions"]) for row in skill]
    scripts = [_plotting_library(), "\n".join(_asset(name) for name in _SCRIPTS)]

    page = _template().render(
        provenance=provenance,
        series_count=len(series),
        station_count=series["station"].n_unique(),
        new_files=[file for file in provenance.inputs if file.change != "unchanged"],
        most_files=MOST_FILES_LISTED,
        reasons=facts.reasons_aside(release),
        notes=facts.notes(provenance),
        earlier_notes=facts.file_notes(provenance, new=False),
        differences=differences.result(),
        station_map=station_map(release),
        summaries=_summaries(release),
        skill=skill,
        unscored=unscored(release, series),
        plots=plots,
        data=json.dumps(plots, separators=(",", ":")).replace("<", "\\u003c"),
        style=_asset("page.css"),
        scripts=scripts,
        script_hashes=[base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts],
    )
    durable.write_bytes(release.path / REPORT_FILE, page.encode(errors="replace"))


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(_FOLDER), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {
        "code_marked": _code_marked,
        "counted": counted,
        "slot_length": slot_length,
        "some": some,
        "thousands": "{:,}".format,
        "percent": "{:.0%}".format,
    }
    return environment.get_template("page.html")


def _differences(release: Release, parent: Release | None) -> list[Finding]:
    if not parent:
        return [Finding("This is the first release, so everything in it is new")]
    if damaged := parent.damaged_tables():
        return [Finding(f"Nothing was compared, as {damaged[0]} of release {parent.id} is damaged")]
    return describe(compare(parent, release, MOST_CHANGES_LISTED), MOST_CHANGES_LISTED)


def _summaries(release: Release) -> Markup:
    if not release.provenance.settings.get("summaries"):
        return Markup()
    from aquafill.report.answers import summaries_section  # a night without summaries need not load it

    return summaries_section(release)


def _code_marked(message: str) -> Markup:
    """A message as text, but for the commands and settings that it puts in backticks."""
    return Markup(re.sub(r"`(aquafill [^`]+|\[*[a-z_]+\]*(?: = [^`]+)?)`", r"<code>\1</code>", str(escape(message))))


def _asset(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")


def _plotting_library() -> str:
    """plotly.js, from the plotly package. Importing that would take longer than making a small report."""
    spec = find_spec("plotly")
    bundle = Path(spec.origin).parent / "package_data" / "plotly.min.js" if spec and spec.origin else None
    if not bundle or not bundle.is_file():
        raise AquafillError("The report needs plotly.js, which was not found; `pip install plotly` and run again.")
    return bundle.read_text(encoding="utf-8")
