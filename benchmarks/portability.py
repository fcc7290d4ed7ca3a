"""Run whole commands with `fcntl` and `resource` missing, links refused, and a proxy set that nobody answers.

    python benchmarks/portability.py

Two nights are published and one is rolled back. After each, the release is read by `aquafill.read`, from the workspace
and from its `publish_to` folder, and by the recipe in docs/outputs.md. `soak.py --no-links` adds the kills.
"""

import re
import tempfile
from pathlib import Path

from processes import measure
from services import dead_proxy
from without_posix import without_posix
from workspaces import configure, deliver, monthly

OUTPUTS = (Path(__file__).resolve().parents[1] / "docs/outputs.md").read_text(encoding="utf-8")
RECIPE = re.search(r"Resolve the link once\n.*?```python\n(.*?)```", OUTPUTS, re.DOTALL)[1]
READERS = f"""
import os, sys, aquafill, polars as pl
assert sys.modules["fcntl"] is sys.modules["resource"] is None
os.chdir(sys.argv[1])
{RECIPE}
for table in (aquafill.read(), aquafill.read("../share"), pl.scan_parquet(release / "imputed.parquet")):
    print(len(table.filter(origin="measured").collect()))
"""


def main(scratch: Path) -> None:
    root, env = scratch / "workspace", without_posix(scratch / "site") | dead_proxy()
    for title, delivery, command, months in (
        ("first night", range(36), ("run", "--no-prefect", "--strict"), 36),
        ("next night", [36], ("run", "--no-prefect", "--strict"), 37),
        ("rollback", None, ("rollback",), 36),
    ):
        if delivery:
            deliver(root, f"{title}.csv", monthly(delivery))
            configure(root, 'publish_to = "../share"')
        measure("-m", "aquafill", *command, root, env=env)
        counts, expected = measure("-c", READERS, root, env=env).output.split(), len(monthly(range(months)))
        pointer = (root / "published/current").read_text(encoding="utf-8").strip()
        print(f"{title}: current is a file that says {pointer}; readers found {counts} of {expected} measurements")
        assert counts == [str(expected)] * 3


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))
