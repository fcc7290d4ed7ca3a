import hashlib
import json
import shutil
from pathlib import Path

import frictionless
import polars as pl
import pyarrow.parquet as pq
import pytest
from workspaces import configure, deliver, monthly

from aquafill.flows.pipeline import run_pipeline
from aquafill.tasks.publish.datapackage import data_dictionary
from aquafill.workspace.schemas import TABLES

OUTPUTS = Path(__file__).parents[3] / "docs" / "outputs.md"
FAULTS = "station,parameter,unit,time,value\nA,Nitrate,mg/L,2018-01-15,<0.4\nA,pH,,2018-01-15,77\nA,pH,,soon,7\n"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    root = tmp_path_factory.mktemp("package")
    configure(root, 'model = "paper"\ntimezone = "Europe/Berlin"')
    deliver(root, "history.csv", monthly())
    deliver(root, "faults.csv", FAULTS + "A,pH,,2017-01-15,7.1\n")
    return run_pipeline(root).release.path


def errors(folder):
    return frictionless.validate(str(folder / "datapackage.json")).flatten(["type", "message"])


def test_frictionless_finds_the_package_valid(release):
    assert pq.read_metadata(release / "quarantine.parquet").num_rows == 2
    assert errors(release) == []


def test_frictionless_finds_a_release_with_nothing_set_aside_and_no_skill_valid(tmp_path):
    configure(tmp_path, 'model = "paper"')
    deliver(tmp_path, "few.csv", monthly(range(4)))
    assert errors(run_pipeline(tmp_path).release.path) == []


@pytest.mark.parametrize("file", ["report.html", "model/main-001.npz"])
def test_frictionless_notices_a_changed_file(release, tmp_path, file):
    copy = shutil.copytree(release, tmp_path / "copy")
    content = bytearray((copy / file).read_bytes())
    content[1] ^= 1
    (copy / file).write_bytes(content)
    assert [kind for kind, _ in errors(copy)] == ["hash-count"]


def test_frictionless_notices_a_row_that_breaks_the_schema(workspace, tmp_path):
    copy = shutil.copytree(workspace / "published/current", tmp_path / "copy")
    rows = pl.read_parquet(copy / "imputed.parquet").head(1)
    pl.concat([rows, rows.with_columns(origin=pl.lit("guessed"))]).write_parquet(copy / "imputed.parquet")
    assert {kind for kind, _ in errors(copy)} == {"constraint-error", "primary-key"}


def test_no_primary_key_holds_a_null(release):
    resources = json.loads((release / "datapackage.json").read_text())["resources"]
    schemas = {own["path"]: own["schema"] for own in resources if own["type"] == "table"}
    assert "primaryKey" not in schemas["imputed.parquet"]  # pH has no unit, and the others have one
    assert schemas["imputed.parquet"]["uniqueKeys"] == [["station", "depth", "parameter", "unit", "time"]]
    for file, schema in schemas.items():
        assert not any(pl.read_parquet(release / file)[name].has_nulls() for name in schema.get("primaryKey", []))


def test_every_file_and_column_is_described(release):
    resources = {own["path"]: own for own in json.loads((release / "datapackage.json").read_text())["resources"]}
    files = {path.relative_to(release).as_posix() for path in release.rglob("*") if path.is_file()}
    assert set(resources) == files - {"datapackage.json"}
    for file, resource in resources.items():
        assert resource["hash"] == f"sha256:{hashlib.sha256((release / file).read_bytes()).hexdigest()}"
    for table in TABLES:
        fields, stored = resources[table.file]["schema"]["fields"], pq.read_schema(release / table.file)
        assert [field["name"] for field in fields if field["description"]] == stored.names
        assert stored.metadata[b"aquafill.release"].decode() == release.name


def test_the_dictionary_in_the_docs_is_up_to_date():
    written = OUTPUTS.read_text().partition("## Data dictionary\n")[2]
    remedy = "replace the end of docs/outputs.md with the output of `python -m aquafill.tasks.publish.datapackage`"
    assert written[written.index("### ") :] == data_dictionary(), remedy
