import codecs
import tomllib
from types import SimpleNamespace

import numpy as np
import pytest

from aquafill.errors import FitError, SettingsError
from aquafill.evaluation import trial_fits, tuning
from aquafill.evaluation.settings_file import write_options
from aquafill.evaluation.tuning import compare, hide_twice, tune_model
from aquafill.settings.model import ModelSettings
from clr_core import ConvergenceError
from clr_core.paper import PaperCLR

CRAMPED = ModelSettings(model="paper", paper={"rank": 1})


@pytest.fixture
def one_round(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_ROUNDS", 1)


def test_the_search_neither_sees_nor_scores_the_unseen_readings(block):
    holdouts, stretches = hide_twice([block], 0)
    (search,), (unseen,) = holdouts["search"], holdouts["unseen"]
    assert len(stretches) == unseen.size > 500
    assert np.isnan(search.given.values[unseen.cells]).all()
    assert not np.isnan(unseen.given.values[search.cells]).any()


@pytest.mark.usefixtures("one_round")
def test_finds_a_real_gain_and_two_processes_find_the_same(block):
    alone, together = (tune_model([block], CRAMPED, budget=1e6, workers=workers) for workers in (1, 2))
    assert alone == together
    assert alone.best["rank"] > 1
    assert alone.unseen.real


@pytest.mark.usefixtures("one_round")
def test_tunes_the_default_model_by_its_own_settings(block):
    found = tune_model([block], ModelSettings(), budget=1e6, workers=1)
    assert found.present == {"shrinkage": 1, "band_width": 1}
    assert found.best.keys() == found.present.keys()
    assert found.tried == tuning.PARTICLES


@pytest.mark.parametrize(("budget", "fits"), [(5, 1), (59, 1), (95, 9), (200, 20)])
def test_the_search_and_its_check_keep_to_the_budget(block, monkeypatch, budget, fits):
    clock = SimpleNamespace(now=0, monotonic=lambda: clock.now)

    def ten_seconds(holdouts, settings):
        clock.now += 10
        return np.full(holdouts[0].size, 1 / settings.paper.rank), 10

    monkeypatch.setattr(trial_fits, "squared_misses", ten_seconds)
    for module in (tuning, trial_fits):
        monkeypatch.setattr(module, "time", clock)
    tune_model([block], CRAMPED, budget=budget, workers=1)
    assert clock.now == 10 * fits


@pytest.mark.usefixtures("one_round")
def test_failing_fits_are_an_error(block, monkeypatch):
    def fail(*_):
        raise ConvergenceError

    monkeypatch.setattr(PaperCLR, "fit", fail)
    with pytest.raises(FitError, match="No fit succeeded"):
        tune_model([block], CRAMPED, budget=1e6, workers=1)


def test_chance_is_rarely_taken_for_a_gain_though_misses_go_together_in_time():
    rng, stretches = np.random.default_rng(0), np.arange(2000) // 50

    def squares():
        return np.tile((rng.normal(size=40)[stretches] + rng.normal(size=2000)) ** 2, (2, 1))

    assert np.mean([compare(squares(), squares(), stretches).real for _ in range(300)]) < 0.06


@pytest.mark.parametrize(
    ("ratios", "stretches", "real"),
    [((0.9, 0.9), 20, True), ((0.999, 0.999), 20, False), ((0.5, 1.01), 20, False), ((0.9, 0.9), 3, False)],
    ids=["clear", "trifling", "one seed only", "short record"],
)
def test_what_counts_as_a_real_gain(ratios, stretches, real):
    before = np.tile(np.random.default_rng(0).normal(size=500) ** 2, (2, 1))
    assert compare(before, before * np.array(ratios)[:, None], np.arange(500) % stretches).real == real


@pytest.mark.parametrize(("mark", "newline"), [(b"", "\n"), (codecs.BOM_UTF8, "\r\n")])
def test_writing_changes_only_the_values(tmp_path, mark, newline):
    text = '# Río Ebro\nslot = "1mo"  # monthly\n\n[paper]\nrank = {}  # ours\n\n[clr]\nshrinkage = 2\n'
    text, path, link = text.replace("\n", newline), tmp_path / "real.toml", tmp_path / "aquafill.toml"
    path.write_bytes(mark + text.format(10).encode())
    path.chmod(0o640)
    link.symlink_to(path)
    write_options(link, "paper", {"rank": 25})
    assert path.read_bytes() == mark + text.format(25).encode()
    assert path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    "text",
    [
        None,
        "# [clr]\nseed = 1",
        "clr.shrinkage = 3\nseed = 1\n",
        "clr = { shrinkage = 3 }\n",
        "[[groups]]\nname = 'a'\n",
    ],
)
def test_writing_suits_any_layout(tmp_path, text):
    path, options = tmp_path / "aquafill.toml", {"shrinkage": 0.5, "band_width": 2.0}
    if text:
        path.write_text(text)
    write_options(path, "clr", options)
    assert tomllib.loads(path.read_text()) == tomllib.loads(text or "") | {"clr": options}


def test_a_file_broken_during_the_search_is_left_alone_and_the_result_is_told(tmp_path):
    path = tmp_path / "aquafill.toml"
    path.write_text("slot = ")
    with pytest.raises(SettingsError, match=r"set rank = 4 under \[paper\]"):
        write_options(path, "paper", {"rank": 4})
    assert path.read_text() == "slot = "
