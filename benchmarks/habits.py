"""Play the state machine of the steward's habits for longer than the tests do, and tally the faults that it finds.

python benchmarks/habits.py [--weeks 30] [--seed 0] [--tables-only]

A week ends at its first fault. With `--tables-only` it also runs on aquafill 0.1.0, which has neither `revert` nor
an account of what left a release.
"""

import argparse
from collections import Counter

import processes  # noqa: F401  (makes the tests' helpers importable)
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test
from stewards_week import StewardsWeek

from aquafill.errors import AquafillError

parser = argparse.ArgumentParser()
parser.add_argument("--weeks", type=int, default=30)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--tables-only", action="store_true")
options = parser.parse_args()
played, faults = Counter(), Counter()


class Tallied(StewardsWeek):
    ended = False

    def did(self, habit, run):
        if not self.ended:
            played[habit] += 1
            try:
                super().did(habit, run)
            except (AssertionError, AquafillError) as error:
                self.ended = True
                faults[f"{' + '.join(self.habits)}: {str(error)[:200]}"] += 1

    def check_reasons(self, expected):
        if not options.tables_only:
            super().check_reasons(expected)

    def pick(self, which, suits=lambda _: True):
        return None if self.ended else super().pick(which, suits)

    def command(self, *words):
        if not self.ended:
            super().command(*words)


if options.tables_only:
    Tallied.revert = None
chosen = settings(
    max_examples=options.weeks,
    stateful_step_count=15,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
run_state_machine_as_test(seed(options.seed)(Tallied), settings=chosen)
print(f"{played.total()} habits were played: {dict(played)}\n{faults.total()} weeks ended in a fault.")
for fault, weeks in faults.most_common():
    print(f"{weeks:4}  {fault}")
