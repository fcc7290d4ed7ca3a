import polars as pl

from aquafill.tasks.publish.stage import weak_parameters


def test_a_parameter_that_is_weak_in_one_group_only_is_named_with_it():
    rows = [
        ("main", "pH", None, 1.0, 1.0),
        ("main", "Phosphorus", "µg/L", 0.4, 1.0),
        ("main", "Zinc", "mg/L", 0.9, 1.0),
        ("main", "Tin", "mg/L", None, None),
        ("wells", "pH", None, 1.2, 1.0),
        ("wells", "Phosphorus", "µg/L", 1.1, 1.0),
    ]
    skill = pl.DataFrame(rows, ["group", "parameter", "unit", "error", "seasonal_error"], orient="row")
    assert weak_parameters(skill) == ["pH", 'Phosphorus (µg/L) in "wells"']
    assert weak_parameters(skill.clear()) == []
