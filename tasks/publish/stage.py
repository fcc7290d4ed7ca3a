"""Write a release into the staging folder, where nobody reads it yet."""

import logging
import platform
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

import polars as pl

from aquafill.errors import FitError
from aquafill.flags import Flag, Origin
from aquafill.tasks.publish.account import with_account
from aquafill.tasks.publish.inputs import input_records, quarantined
from aquafill.tasks.publish.stations import station_table
from aquafill.tasks.publish.tables import Joined, pool_skill
from aquafill.tasks.refit.fit import FitResult
from aquafill.tasks.refit.jobs import model_file
from aquafill.tasks.tensor.plan import Plan
from aquafill.version import VERSION
from aquafill.workspace import durable, schemas, store
from aquafill.workspace.ledger import Ledger
from aquafill.workspace.parquet import write_published
from aquafill.workspace.provenance import BlockRecord, FileAside, GroupRecord, Provenance
from aquafill.workspace.publishing import clear_staging
from aquafill.workspace.releases import PROVENANCE_FILE, Release, release_number, releases_in
from aquafill.workspace.run import Run
from aquafill.zones import column_zone

logger = logging.getLogger(__name__)

_LIBRARIES = ("great-expectations", "numba", "numpy", "polars", "pyarrow", "scipy")


def stage(run: Run, plan: Plan, results: list[FitResult], files_aside: list[FileAside]) -> Release:
    """Write the tables, the models and the provenance of the next release."""
    groups, fresh, kept = _choose_results(run, plan, results)
    created = datetime.now(UTC).replace(microsecond=0)
    earlier = releases_in(run.workspace.releases) + releases_in(run.workspace.rejected)
    number = max((release_number(release.path) for release in earlier), default=0) + 1
    folder = run.workspace.staging / f"{number:06}-{created:%Y%m%dT%H%M%SZ}"
    logger.info("Writing release %s", folder.name)
    clear_staging(run.workspace)

    sources = {result.block.name: result.block.folder for result in fresh}
    sources |= {record.name: run.parent.path for record in kept if run.parent}
    hashes = _copy_models(sources, folder)
    blocks = sorted([result.record for result in fresh if result.record] + kept, key=lambda record: record.name)
    joined = Joined([result.block for result in fresh], run.parent, [record.name for record in kept])
    zone = column_zone(run.settings.timezone)
    hashes[schemas.IMPUTED.file] = write_published(folder, schemas.IMPUTED, joined.row_groups(), zone)
    series, tally, skill, ledger = joined.series(), joined.tally(), pool_skill(folder, blocks), Ledger.of(run.workspace)
    spellings = pl.read_parquet(plan.sources_file, glob=False).join(
        series, on=schemas.SERIES_KEY, how="semi", nulls_equal=True
    )
    frames = {
        "series": series,
        "stations": station_table(series, store.station_details(run.workspace, ledger), run.settings),
        "skill": skill,
        "sources": spellings.sort("series", "source"),
        "faults": pl.read_parquet(plan.faults_file, glob=False),
        "quarantine": quarantined(run, plan, ledger),
    }
    for table in schemas.TABLES:
        if table is not schemas.IMPUTED:
            hashes[table.file] = write_published(folder, table, [frames[table.name]], zone)

    inputs = input_records(run, ledger)
    parents_inputs = run.parent.provenance.inputs if run.parent else []
    Provenance(
        id=folder.name,
        created=created,
        parent=run.parent.id if run.parent else None,
        fingerprint=run.fingerprint(ledger),
        versions={"aquafill": VERSION, "python": platform.python_version()}
        | {name: version(name) for name in _LIBRARIES},
        settings=run.settings.shaping(),
        seed=run.settings.seed,
        inputs=inputs,
        withdrawn=[record.name for record in parents_inputs if record.name not in {file.name for file in inputs}],
        files_aside=files_aside,
        groups=groups,
        blocks=blocks,
        rows={origin.value: 0 for origin in Origin} | dict(tally.group_by("origin").agg(pl.sum("len")).iter_rows()),
        suspect_rows=int(tally.filter(flag=Flag.SUSPECT)["len"].sum()),
        weak_parameters=weak_parameters(skill),
        notes=plan.notes,
        findings=plan.findings,
        layout=plan.layout,
        hashes=hashes,
    ).write(folder / PROVENANCE_FILE)
    return with_account(run, plan, Release(folder))


def weak_parameters(skill: pl.DataFrame) -> list[str]:
    """Those that do no better than their seasonal mean, with the group where they do better in another."""
    weak = pl.col("error") >= pl.col("seasonal_error")
    name = pl.concat_str("parameter", "(" + pl.col("unit").replace("", None) + ")", separator=" ", ignore_nulls=True)
    named = pl.when(weak.all().over("parameter", "unit")).then(name).otherwise(pl.format('{} in "{}"', name, "group"))
    return skill.select(named.filter(weak).unique(maintain_order=True)).to_series().to_list()


def _choose_results(
    run: Run, plan: Plan, results: list[FitResult]
) -> tuple[list[GroupRecord], list[FitResult], list[BlockRecord]]:
    """The groups, the new fits to publish, and the parent's blocks that carry over.

    A group in which anything failed keeps all of its last results. If nothing is left to publish, the run fails.
    """
    problems = {group.name: group.problem for group in plan.groups if group.problem}
    problems |= {result.block.group: result.problem for result in results if result.problem}
    fresh = [result for result in results if result.block.group not in problems]
    if problems and not fresh:
        raise FitError(" ".join(problems.values()))

    parent = run.parent.provenance if run.parent and not (problems and run.parent.damaged_tables()) else None
    unchanged = {block.name for block in plan.blocks} - {result.block.name for result in results}
    kept = [
        record.model_copy(update={"start": "kept", "reason": None, "timings": {}})
        for record in (parent.blocks if parent else [])
        if record.group in problems or record.name in unchanged
    ]
    earlier = {group.name: group for group in parent.groups} if parent else {}
    groups = [
        earlier.get(group.name, group).model_copy(update={"problem": problems[group.name]})
        if group.name in problems
        else group
        for group in plan.groups
    ]
    return groups, fresh, kept


def _copy_models(sources: dict[str, Path], release: Path) -> dict[str, str]:
    hashes = {}
    for block, folder in sources.items():
        for path in sorted((folder / model_file(block)).parent.glob(f"{block}.*")):
            file = path.relative_to(folder).as_posix()
            durable.write_bytes(release / file, path.read_bytes())
            hashes[file] = durable.file_hash(release / file)
    return hashes
