import numpy as np
import pytest
from typer.testing import CliRunner
from workspaces import configure, deliver, monthly

from aquafill.deployments.cli import app
from aquafill.errors import WorkspaceError
from aquafill.evaluation import tuning
from aquafill.settings.file import load_settings

CRAMPED = '# our notes\nmodel = "paper"\n\n[paper]\nrank = 1  # too few\n'


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(tuning, "MOST_ROUNDS", 1)
    deliver(tmp_path, "a.csv", monthly(range(120), stations="ABCDE"))
    configure(tmp_path, CRAMPED)
    return tmp_path


def tune(root, *options):
    return CliRunner().invoke(app, ["tune", str(root), "--workers", "1", "--budget", "1e6", *options])


def test_a_real_gain_is_written_only_when_asked(root):
    path = root / "aquafill.toml"
    assert "The gain is real" in tune(root).stdout
    assert path.read_text() == CRAMPED
    assert "Written to [paper]" in tune(root, "--write").stdout
    assert load_settings(path).paper.rank > 1
    assert "# our notes" in path.read_text()
    assert "# too few" in path.read_text()


def test_a_gain_that_may_be_chance_is_not_written(root, monkeypatch):
    monkeypatch.setattr(tuning, "FEWEST_STRETCHES", np.inf)
    result = tune(root, "--write")
    assert result.exit_code == 0
    assert "no gain to rely on" in result.stdout
    assert (root / "aquafill.toml").read_text() == CRAMPED


def test_a_short_record_is_refused_in_a_sentence(tmp_path):
    deliver(tmp_path, "a.csv", monthly(range(6)))
    assert isinstance(tune(tmp_path).exception, WorkspaceError)
