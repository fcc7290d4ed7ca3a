import subprocess
import sys

from aquafill.expectations.importing import deferring


def test_a_deferred_module_is_imported_when_it_is_first_used(tmp_path, monkeypatch):
    (tmp_path / "costly_library.py").write_text("answer = 42\n")
    (tmp_path / "its_user.py").write_text("import costly_library\n")
    monkeypatch.syspath_prepend(tmp_path)
    with deferring("costly_library", "json"):
        import json

        import its_user
    assert json is sys.modules["json"]
    assert "costly_library" not in sys.modules
    assert its_user.costly_library.answer == 42
    assert sys.modules.pop("costly_library").__file__ == str(tmp_path / "costly_library.py")


def test_an_expectation_that_needs_a_deferred_module_still_works():
    import pandas as pd

    from aquafill.expectations import runner

    batch = runner._engine().get_batch(batch_parameters={"dataframe": pd.DataFrame({"x": ["a", "b"]})})
    from great_expectations.expectations import ExpectColumnKLDivergenceToBeLessThan

    shares = {"values": ["a", "b"], "weights": [0.5, 0.5]}
    assert batch.validate(
        ExpectColumnKLDivergenceToBeLessThan(column="x", partition_object=shares, threshold=0.1)
    ).success


def test_a_run_checks_its_readings_without_connectors_which_others_can_still_import():
    code = """
import sys
from aquafill.deployments.process import tune_for_run
tune_for_run()
import polars as pl
from aquafill.expectations import runner
failures = runner.check("release_totals", pl.DataFrame({"cells_vanished": [1]}))
assert [failure.column for failure in failures if failure.rows] == ["cells_vanished"]
assert not {"sqlalchemy", "boto3", "jsonschema"} & set(sys.modules)
import sqlalchemy
"""
    done = subprocess.run([sys.executable, "-P", "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
