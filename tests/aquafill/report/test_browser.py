"""The report in a real browser, with the network off."""

import shutil
from datetime import datetime, timedelta

import polars as pl
import pytest

from aquafill.report import page as report_page

sync_api = pytest.importorskip("playwright.sync_api")
BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(not BROWSER, reason="no Chromium on PATH")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def tab():
    """A page, and the list of all that it should never do: log an error, open a dialog, or ask the network."""
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=QUIET)
        page, faults = browser.new_context(offline=True, timezone_id="Asia/Tokyo").new_page(), []
        page.on("console", lambda message: message.type in {"error", "warning"} and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))
        yield page, faults


def visit(page, release):
    address = (release.path / "report.html").as_uri()
    if page.url != address:
        page.goto(address)
        page.wait_for_selector("body[data-ready]")


@pytest.fixture
def page(tab, releases):
    page, faults = tab
    faults.clear()
    visit(page, releases[1])
    yield page
    assert faults == []


def pick(page, station, parameter):
    page.select_option("#station", label=station)
    page.select_option("#parameter", label=parameter)
    sync_api.expect(page.locator("#series-caption b")).to_have_text(f"{station}, {parameter}")


def traces(page):
    return page.evaluate("Object.fromEntries(element('series-plot').data.map((trace) => [trace.name, trace]))")


def rows_of(release, station, parameter):
    return release.scan("imputed").filter(station=station, parameter=parameter).collect()


def test_a_picked_series_is_drawn_as_the_table_has_it(page, releases):
    pick(page, "B", "Nitrate (mg/L)")
    rows, drawn = rows_of(releases[1], "B", "Nitrate"), traces(page)
    measured = rows.filter(pl.col("flag") != 3, origin="measured")
    imputed, below = rows.filter(origin="imputed"), rows.filter(origin="below_limit")
    for name, part in (("Measured", measured), ("Estimate", imputed), ("Below the limit", below)):
        assert drawn[name]["x"] == part["time"].dt.strftime("%FT%T.000").to_list()
    assert drawn["Measured"]["y"] == measured["value"].to_list()
    assert set(drawn["Below the limit"]["y"]) == {0.42}
    rounding = (imputed["upper"] - imputed["lower"]).max() / 40
    assert drawn["Estimate"]["y"] == pytest.approx(imputed["value"].to_list(), abs=rounding)
    band = [height for height in drawn["90% interval"]["y"] if height is not None]
    assert (min(band), max(band)) == pytest.approx((imputed["lower"].min(), imputed["upper"].max()), abs=rounding)
    assert page.locator("#series-plot .scatterlayer .point").count() == len(rows)
    symbols = [trace["marker"]["symbol"] for trace in drawn.values() if trace["mode"] == "markers"]
    assert len(set(symbols)) == len(symbols)


def test_names_that_look_like_markup_show_as_text(page, hostile_name):
    pick(page, hostile_name, "Salinity (psu)")
    page.select_option("#gap-group", label="main")
    assert "</script><b>C</b>" in page.locator("#gap-plot .ytick").all_text_contents()
    assert page.inner_text("h1") == "Lakes </title><script>alert(2)</script>"
    assert "<u>night.csv" in page.inner_text("#came-in")
    assert page.locator("img, u").count() == 0


def test_the_map_shows_the_gaps_and_opens_their_series(page, releases, hostile_name):
    page.select_option("#gap-group", label="main")
    page.select_option("#gap-parameter", label="Temperature (°C)")
    line = [text[:4] for text in page.locator("#gap-plot .ytick").all_text_contents()].index("<img")
    shares = [share for share in page.evaluate("element('gap-plot').data[0].z")[line] if share is not None]
    rows = rows_of(releases[1], hostile_name, "Temperature")
    assert shares == [100 if origin == "imputed" else 0 for origin in rows["origin"]]

    area = page.locator("#gap-plot .nsewdrag")
    middle = {"x": 300, "y": area.bounding_box()["height"] * (line + 0.5) / 4}
    area.hover(position=middle, force=True)
    sync_api.expect(page.locator("#gap-plot .hovertext")).to_contain_text(hostile_name)
    area.click(position=middle, force=True)
    sync_api.expect(page.locator("#series-caption b")).to_have_text(f"{hostile_name}, Temperature (°C)")


def test_a_long_series_keeps_its_extremes_and_gains_detail_on_zooming(page, releases):
    pick(page, "Buoy", "Temperature (°C)")
    rows, drawn = rows_of(releases[1], "Buoy", "Temperature").filter(origin="measured"), traces(page)
    heights = [y for name in ("Measured", "Flagged suspect") for y in drawn.get(name, {"y": []})["y"]]
    assert len(heights) < len(rows) / 2
    assert (min(heights), max(heights)) == (rows["value"].min(), 19.75)
    assert "Thinned" in page.inner_text("#series-thinning")

    area = page.locator("#series-plot .nsewdrag")
    width = area.bounding_box()["width"]
    ends = [{"x": share * width, "y": 100} for share in (0.8, 0.9)]
    area.drag_to(area, source_position=ends[0], target_position=ends[1], force=True, steps=4)
    sync_api.expect(page.locator("#series-thinning")).to_be_empty()
    drawn = traces(page)["Measured"]
    assert 500 < len(drawn["x"]) < 700
    # These are days of summer time; the axis stays at the winter offset, and says so.
    assert "UTC-05:00 all year" in page.text_content("#series-plot .xtitle")
    table = dict(zip(rows["time"].dt.convert_time_zone("UTC").dt.replace_time_zone(None), rows["value"], strict=True))
    assert drawn["y"] == [table[datetime.fromisoformat(time) + timedelta(hours=5)] for time in drawn["x"]]
    page.click("#whole")
    sync_api.expect(page.locator("#series-thinning")).to_contain_text("Thinned")


def test_nothing_is_wider_than_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 720})
    for details in page.locator("details:not([open]) > summary").element_handles():
        details.click()
    sync_api.expect(page.locator("html")).to_have_js_property("scrollWidth", 360)
    page.set_viewport_size({"width": 1280, "height": 720})


def test_a_page_that_must_be_small_is_thinned_and_says_so(page, releases, tmp_path, monkeypatch):
    small = type(releases[1])(shutil.copytree(releases[1].path, tmp_path / releases[1].id))
    monkeypatch.setattr(report_page, "CURVE_BYTES", 5000)
    monkeypatch.setattr("aquafill.workspace.chunks.CHUNK_ROWS", 200)
    report_page.write_report(small, None)
    visit(page, small)
    assert "thinned to keep this page small" in page.inner_text("#series")
    pick(page, "Buoy", "Temperature (°C)")
    drawn = traces(page)
    assert len(drawn["Measured"]["y"]) < 1500
    assert max(y for trace in drawn.values() if trace["mode"] == "markers" for y in trace["y"]) == 19.75
    assert drawn["Estimate"]["x"][0][:10] in {"2020-02-09", "2020-02-10"}
