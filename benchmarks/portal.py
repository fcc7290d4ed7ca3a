"""What a first run costs on a sparse network: a Water Quality Portal download of six programmes, with no settings.

python benchmarks/portal.py
"""

import statistics
import sys
import tempfile
from pathlib import Path

from processes import compile_kernels, measure, night, provenance
from trial_data import SHARED
from workspaces import deliver

MOST_IMPORTS, MOST_MEGABYTES = 12, 2048


def main() -> None:
    """Print the figures, and fail if they miss their limits."""
    compile_kernels()
    baseline = statistics.median(measure("-c", "import great_expectations").seconds for _ in range(3))
    with tempfile.TemporaryDirectory() as scratch:
        source = SHARED / "data/portal/six-programmes.csv.gz"
        deliver(Path(scratch), source.name, source.read_bytes())
        cost, record = night(Path(scratch)), provenance(Path(scratch))
    readings = sum(file["readings"] for file in record["inputs"])
    print(f"{readings:,} readings, {len(record['blocks'])} blocks, {sum(record['rows'].values()):,} rows")
    print(f"Seconds by step: {record['timings']}")
    print(f"{cost.seconds:.1f} s: {cost.seconds / baseline:.1f} times `import great_expectations` ({baseline:.1f} s)")
    print(f"{cost.megabytes:.0f} MB at the peak")
    if cost.seconds > MOST_IMPORTS * baseline or cost.megabytes > MOST_MEGABYTES:
        sys.exit(f"That is more than {MOST_IMPORTS} imports or {MOST_MEGABYTES} MB.")


if __name__ == "__main__":
    main()
