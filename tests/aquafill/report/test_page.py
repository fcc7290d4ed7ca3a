"""What the report says, read without a browser."""

import json
import re
import shutil
from html import unescape

import polars as pl
import pytest

from aquafill.errors import AquafillError
from aquafill.report import page, plots
from aquafill.workspace.releases import Release
from aquafill.workspace.schemas import SKILL


@pytest.fixture
def copies(releases, tmp_path):
    return [Release(shutil.copytree(release.path, tmp_path / release.id)) for release in releases]


def words(release, element=None):
    """The text of the page, or of one of its cards."""
    html = (release.path / "report.html").read_text().partition("<script")[0]
    if element:
        html = re.search(rf'id="{element}".*?</article>', html, re.DOTALL)[0]
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def amend(release, **changes):
    release.provenance.model_copy(update=changes).write(release.path / "provenance.json")
    return Release(release.path)


def test_a_command_in_a_message_is_set_as_code_and_its_file_name_stays_text(copies):
    release = amend(copies[0], notes=["Run `aquafill accept <b>.csv`.", "Set `[kinds]` or `horizon = 2`."])
    page.write_report(release, None)
    html = (release.path / "report.html").read_text()
    assert "Run <code>aquafill accept &lt;b&gt;.csv</code>." in html
    assert "Set <code>[kinds]</code> or <code>horizon = 2</code>." in html


def test_it_opens_with_what_came_in_was_quarantined_and_changed(releases):
    first, second = releases
    assert "1 file with 10 readings" in words(second, "came-in")
    for row in second.scan("quarantine").collect().to_dicts():
        assert row["reason"] in words(second, "aside")
        assert f"in <u>night.csv, line {row['line']}" in words(second, "aside")
    assert "2 values from the new files" in words(second, "aside")
    assert second.provenance.files_aside[0].problem in words(second, "aside")
    assert "10 new measurements" in words(second, "changed")
    assert "first release" in words(first, "changed")


def test_embedded_data_cannot_close_its_script(releases, hostile_name):
    html = (releases[1].path / "report.html").read_text()
    data = re.search(r'id="data">(.*?)</script>', html, re.DOTALL)[1]
    assert "<" not in data
    assert hostile_name in json.loads(data)["stations"]
    assert hostile_name not in html


def test_every_note_and_reason_is_listed(copies):
    notes, reasons = [f"Note {number}." for number in range(30)], {f"reason {number};": 1 for number in range(30)}
    inputs = [
        file.model_copy(update={"quarantined": reasons, "notes": [f"Remark {number}."]})
        for number, file in enumerate(copies[1].provenance.inputs)
    ]
    release = amend(copies[1], notes=notes, inputs=inputs)
    page.write_report(release, None)
    text = words(release)
    assert [line for line in (*notes, *reasons, "Remark 0.", "Remark 1.", "Remark 2.") if line not in text] == []


def test_findings_are_all_shown_and_placed_stations_are_mapped(copies):
    release = amend(copies[1], findings=[f"Finding {number}." for number in range(12)])
    page.write_report(release, None)
    assert "Finding 11." in words(release)
    assert "Where the stations are" not in words(release)
    stations = release.scan("stations").collect()
    placed = stations.with_columns(latitude=50 + pl.row_index() / 10, longitude=pl.lit(8.0))
    placed.write_parquet(release.path / "stations.parquet")
    page.write_report(release, None)
    assert (release.path / "report.html").read_text().partition("<script")[0].count("<circle") == len(stations)


def test_weak_and_overconfident_parameters_are_named(copies):
    figures = {
        "parameter": ["Nitrate", "Salinity", "Temperature"],
        "unit": ["mg/L", "psu", "°C"],
        "hidden": [200, 200, 10],
        "error": [0.9, 0.2, 0.2],
        "coverage": [0.9, 0.6, 0.78],
    }
    skill = pl.DataFrame(figures).with_columns(group=pl.lit("main"), seasonal_error=0.5)
    pl.concat([SKILL.empty(), skill], how="diagonal_relaxed").write_parquet(copies[1].path / SKILL.file)
    page.write_report(copies[1], None)
    text = words(copies[1], "distrust")
    assert "Nitrate (mg/L), in main : no better than the seasonal mean" in text
    assert "Salinity (psu), in main : the 90% interval held only 60%" in text
    assert "Temperature (°C), in main" not in text
    assert re.search("could not be tested.*Temperature .°C., in loggers", text)


def test_a_failed_group_no_skill_and_a_damaged_parent_are_all_told(copies):
    parent, release = copies
    (parent.path / "imputed.parquet").write_bytes(b"torn")
    SKILL.empty().write_parquet(release.path / SKILL.file)
    groups = [group.model_copy(update={"problem": "The fit diverged."}) for group in release.provenance.groups[:1]]
    release = amend(release, groups=groups + release.provenance.groups[1:])
    page.write_report(release, parent)
    assert f"“{groups[0].name}” still shows its last results. The fit diverged." in words(release)
    assert "No estimate has been tested" in words(release, "distrust")
    assert f"imputed.parquet of release {parent.id} is damaged" in words(release, "changed")


def test_series_past_the_limit_are_left_out_and_counted(copies, monkeypatch):
    monkeypatch.setattr(plots, "MOST_SERIES", 5)
    page.write_report(copies[1], None)
    assert "the plots hold the first 5 of 13 series" in words(copies[1])


def test_a_missing_plotting_library_is_named_with_the_remedy(copies, monkeypatch):
    monkeypatch.setattr(page, "find_spec", lambda name: None)
    with pytest.raises(AquafillError, match="pip install plotly"):
        page.write_report(copies[1], None)
