import io

import polars as pl
from typer.testing import CliRunner
from workspaces import PARAMETERS, configure, deliver, monthly

from aquafill.deployments.cli import app
from aquafill.deployments.cli.backtest import Gap
from aquafill.errors import WorkspaceError
from aquafill.evaluation.holdout import GAP_KINDS


def backtest(root, *options):
    return CliRunner().invoke(app, ["backtest", str(root), *options])


def test_prints_each_kind_of_gap_by_parameter_and_publishes_nothing(tmp_path):
    parameters = PARAMETERS | {("[/red]Odd", "u"): (5, 1), ("Flat", "u"): (1, 0)}
    deliver(tmp_path, "a.csv", monthly(range(72), parameters=parameters))
    result = backtest(tmp_path)
    assert result.exit_code == 0, result.exception
    assert [line.split(":")[0] for line in result.stdout.splitlines() if "% " in line[:13]] == list(Gap) == [*GAP_KINDS]
    for name in ("Temperature (°C)", "[/red]Odd (u)", "all"):
        assert sum(line.startswith(name) for line in result.stdout.splitlines()) == 4
    assert result.stdout.endswith("mostly non-detects): Flat (u)\n")
    assert not (tmp_path / "published/current").exists()


def test_csv_holds_the_chosen_gaps_alone(tmp_path):
    deliver(tmp_path, "a.csv", monthly(range(72)))
    configure(tmp_path, 'model = "paper"')
    table = pl.read_csv(io.StringIO(backtest(tmp_path, "--csv", "--gap", "visit").stdout))
    assert table.select("gap", "parameter", "unit").rows() == [("visit", *name) for name in sorted(PARAMETERS)]
    assert table["error"].equals(table["paper_error"])


def test_a_short_record_is_refused_in_a_sentence(tmp_path):
    deliver(tmp_path, "a.csv", monthly(range(6)))
    error = backtest(tmp_path).exception
    assert isinstance(error, WorkspaceError)
    assert "too few readings" in str(error)
