import re

import pytest

from aquafill.deployments.cli.starting import settings_template
from aquafill.errors import SettingsError
from aquafill.settings.file import Settings, load_settings


def load(tmp_path, text):
    (tmp_path / "aquafill.toml").write_text(text)
    return load_settings(tmp_path / "aquafill.toml")


def test_a_missing_file_means_the_defaults_unless_it_was_named(tmp_path):
    assert load_settings(tmp_path / "aquafill.toml") == Settings()
    with pytest.raises(SettingsError, match="no settings file"):
        load_settings(tmp_path / "other.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("horizen = 3", "did you mean `horizon`"),
        ('[[groups]]\nname = "a"\nstatons = ["x"]', r"groups\[1\].statons.*did you mean `stations`"),
        ("[clr]\nhorizon = 3", "move `horizon` above"),
        ("slot = 1mo", "not valid TOML.*line 1"),
        ('slot = "monthly"', '`slot` is wrong.*"1mo"'),
        ('timezone = "Mars/Olympus"', "no time zone"),
        ('model = "best"', "'clr' or 'paper'"),
        ('[[groups]]\nname = "a"', "selects nothing"),
    ],
)
def test_a_mistake_gets_one_line_with_file_key_and_remedy(tmp_path, text, message):
    with pytest.raises(SettingsError, match=f"aquafill.toml.*{message}") as caught:
        load(tmp_path, text)
    assert "\n" not in str(caught.value)


def test_the_template_changes_nothing_and_its_examples_are_valid(tmp_path):
    assert load(tmp_path, settings_template()) == Settings()
    switched_on = re.sub(r'^# (?=\[[\[a-z]|[\w" ]+ = )', "", settings_template(), flags=re.MULTILINE)
    assert load(tmp_path, switched_on).groups[0].slot == "30m"


def test_operational_settings_do_not_shape_a_release():
    assert Settings(keep_releases=2, schedule="0 3 * * *", dask="local").shaping() == Settings().shaping()
    assert Settings(horizon=1).shaping() != Settings().shaping()
