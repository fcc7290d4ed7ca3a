"""A short, seeded play of the state machine. benchmarks/habits.py plays it for longer."""

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test
from stewards_week import StewardsWeek


def test_no_measurement_leaves_or_changes_without_a_reported_reason():
    quick = settings(
        max_examples=6,
        stateful_step_count=7,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(11)(StewardsWeek), settings=quick)
