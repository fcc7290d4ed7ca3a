from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from aquafill.errors import FitError
from aquafill.evaluation.backtest import run_backtest
from aquafill.evaluation.skill import FIGURES, SKILL_SCHEMA, measure_skill, pool
from aquafill.models import make_model, model_class
from aquafill.settings.model import ModelSettings
from clr_core import ConvergenceError, Observations
from clr_core.paper import PaperCLR

PAPER = ModelSettings(model="paper")


@pytest.mark.parametrize("name", ["clr", "paper"])
def test_settings_reach_the_model(name):
    settings = ModelSettings(model=name, seed=4, clr={"shrinkage": 2}, paper={"rank": 3})
    expected = {"seed": 4, "shrinkage": 2} if name == "clr" else {"seed": 4, "rank": 3}
    assert model_class(settings).name == name
    assert expected.items() <= make_model(settings).get_params().items()


@pytest.mark.parametrize(("name", "shared"), [("clr", True), ("clr", False), ("paper", False)])
def test_skill_shows_what_can_be_learned_and_what_cannot(block, name, shared):
    settings = ModelSettings(model=name)
    held_out = make_model(settings).fit(block.observations).held_out_ if shared else None
    table = measure_skill(block.observations, settings, block.slot_seconds, held_out)
    assert table.schema == SKILL_SCHEMA
    coli, heat, noise = table.to_dicts()
    assert [row["parameter"] for row in (coli, heat, noise)] == ["coli", "heat", "noise"]
    assert max(coli["error"], coli["paper_error"]) < 0.6 * min(coli["seasonal_error"], coli["interpolation_error"])
    assert heat["seasonal_error"] < 0.2 < heat["interpolation_error"]
    assert min(noise["error"], noise["paper_error"], noise["seasonal_error"]) > 0.9  # less would be a leak
    assert noise["width"] > 2 * heat["width"]
    assert table["coverage"].is_between(0.8, 0.98).all()
    assert (table["error"] == table["paper_error"]).all() == (name == "paper")


@pytest.mark.parametrize(
    "values", [np.ones((1, 1, 1)), np.arange(24.0).reshape(2, 2, 6), np.ones((3, 2, 99)), [[[np.nan]]]]
)
def test_tiny_or_constant_data_give_an_empty_table(values):
    table = measure_skill(Observations.of(values), ModelSettings(), 86400)
    assert table.is_empty()
    assert table.schema == SKILL_SCHEMA


def test_a_failed_fit_costs_a_night_its_skill_and_stops_a_backtest(block, monkeypatch, caplog):
    def fail(*_):
        raise ConvergenceError("no luck")

    monkeypatch.setattr(PaperCLR, "fit", fail)
    assert measure_skill(block.observations, PAPER, block.slot_seconds).is_empty()
    assert "no luck" in caplog.text
    with pytest.raises(FitError, match="no luck"):
        run_backtest([block], PAPER)


def test_pooling_weighs_by_readings_and_adds_errors_in_squares():
    rows = pl.DataFrame({"parameter": "a", "hidden": [1, 3], **{name: [5.0, 1.0] for name in FIGURES}})
    pooled = pool(rows, "parameter").row(0, named=True)
    assert [pooled[name] for name in ("hidden", "error", "width")] == pytest.approx([4, 7**0.5, 2])


def test_a_backtest_merges_blocks_by_parameter_and_unit(block):
    labels = replace(block.observations.labels, parameters=("0", "0", "1", "2"))
    renamed = {"parameters": dict(zip("012", block.parameters.values(), strict=True))}
    other = type(block)(**vars(block) | renamed | {"observations": replace(block.observations, labels=labels)})
    one, both = (run_backtest(blocks, PAPER, ["visit"]) for blocks in ([block], [block, other]))
    assert both.select("parameter", "unit").rows() == [("E. coli", "cfu"), ("Noise", None), ("Temperature", "°C")]
    assert both["hidden"].to_list() == (2 * one["hidden"]).to_list()
    assert both["error"].to_list() == pytest.approx(one["error"].to_list())
