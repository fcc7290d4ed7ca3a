import re

import pytest
from shared_data import shared
from workspaces import cli, configure, deliver, snapshot

from aquafill.deployments.cli.preview import preview
from aquafill.errors import AquafillError

TABLE = """Station,Date,Latitude,Lead (µg/L),Lead flag
00421,2024-01-15 09:30,22.1,1.5,
00421,2024-01-15 09:30,22.1,1.5,
00421,2024-02-15,22.1,<0.5,
00421,2024-03-15,22.1,ND,
00421,2024-04-15,22.1,9,R
00421,2024-05-15,22.1,NA,
00421,2024-06-15,22.1,see note,
"""


def test_the_report_accounts_for_every_cell_and_stores_nothing(tmp_path, capsys):
    path = deliver(tmp_path, "lab.csv", TABLE)
    before = snapshot(tmp_path)
    preview(path)
    report = " ".join(capsys.readouterr().out.split())
    counts = re.findall(r"(?:with a value:|readings|duplicates|missing codes|quarantined) (\d+)", report)
    assert counts == ["7", "3", "1", "1", "2"]
    assert 'the value is not a number (line 8: "see note")' in report
    assert "Lead flag flag for Lead (µg/L) Left out Latitude a coordinate" in report
    assert snapshot(tmp_path) == before


def test_csv_lists_every_parsed_reading(tmp_path):
    done = cli("preview", deliver(tmp_path, "lab.csv", TABLE), "--csv", encoding="utf-8")
    assert done.returncode == 0
    assert done.stdout.splitlines() == [
        "station,depth,parameter,unit,time,value,censoring,rejected,reason",
        *["00421,,Lead,µg/L,2024-01-15T09:30:00+00:00,1.5,,false,"] * 2,
        "00421,,Lead,µg/L,2024-02-15T00:00:00+00:00,0.5,<,false,",
        "00421,,Lead,µg/L,2024-03-15T00:00:00+00:00,,<,false,",
        "00421,,Lead,µg/L,2024-04-15T00:00:00+00:00,9.0,,true,rejected by the source",
    ]
    assert "line 8" in done.stderr


def test_csv_shows_what_the_checks_of_a_run_reject(tmp_path, capsys):
    preview(deliver(tmp_path, "a.csv", "Station,Date,pH\nA,2024-01-01,7\nA,2024-01-02,71\n"), csv=True)
    assert capsys.readouterr().out.splitlines()[1:] == [
        "A,,pH,,2024-01-01T00:00:00+00:00,7.0,,false,",
        "A,,pH,,2024-01-02T00:00:00+00:00,71.0,,true,above the possible range of the parameter",
    ]


def test_settings_come_from_the_workspace_or_from_config(tmp_path, capsys):
    path = deliver(tmp_path, "Weir/log.csv", "Date,pH\n01/02/2024,7\n")
    done = cli("preview", path)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    configure(tmp_path, done.stderr[done.stderr.index("[[files]]") :])
    preview(path, csv=True)
    assert "Weir,,pH,,2024-02-01T00:00:00+00:00,7.0," in capsys.readouterr().out
    (tmp_path / "other.toml").write_text('timezone = "+08:00"\n[[files]]\npattern = "*"\ndate_order = "mdy"')
    preview(path, csv=True, config=tmp_path / "other.toml")
    assert "2024-01-02T00:00:00+08:00" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("file", "config", "cause"),
    [("absent.csv", None, "cannot be opened"), (".", None, "is a folder"), ("a.csv", "a.toml", "no settings file")],
)
def test_a_wrong_path(tmp_path, file, config, cause):
    with pytest.raises(AquafillError, match=cause):
        preview(tmp_path / file, config=config and tmp_path / config)


def test_text_from_a_file_cannot_steer_the_terminal(tmp_path, capsys):
    preview(deliver(tmp_path, "a.csv", "Station,Date,pH\n[bold]A,2024-01-01,7\nB,2024-01-02,\x1b]0;x\x07\n"))
    report = capsys.readouterr().out
    assert "[bold]A" in report
    assert not re.search("[\x1b\x07]", report)


@pytest.mark.parametrize("folder", ["hk-marine", "hk-river", "delta", "sondes", "formats"])
def test_every_real_file_previews_with_no_settings(folder, capsys):
    paths = [path for path in shared(folder).rglob("*") if path.is_file()]
    assert paths
    for path in paths:
        preview(path)
        assert re.search(r"readings +[1-9]|a header, but no rows", capsys.readouterr().out), path


def test_the_report_gives_the_setting_that_reverses_a_choice(tmp_path, capsys):
    preview(deliver(tmp_path, "a.csv", "Date,Depth,pH\n2024-01-15,1.2,7\n2024-02-15,3.4,8\n"))
    assert 'reads it another way columns.depth = "Depth"' in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize(("depths", "joined"), [((0.98, 1.03, 1.1, 5), True), ((1, 1, 5, 5), False)])
def test_depths_that_join_are_mentioned(tmp_path, capsys, depths, joined):
    rows = "".join(f"A,2024-01-{13 + at},{depth},7\n" for at, depth in enumerate(depths))
    preview(deliver(tmp_path, "a.csv", "Station,Date,Sample depth,pH\n" + rows))
    assert ("The 4 depths of the file become 2" in capsys.readouterr().out) == joined
