"""Describe a release for other tools (`datapackage.json`) and for people (the data dictionary)."""

import json
from dataclasses import replace
from typing import Any

from aquafill.settings.summaries import SummarySettings
from aquafill.workspace import durable
from aquafill.workspace.releases import PROVENANCE_FILE, Release
from aquafill.workspace.schemas import IMPUTED, SERIES, SUMMARY, TABLES, Column, TableSchema, summary_schema

DATAPACKAGE_FILE = "datapackage.json"

_DESCRIPTIONS = {
    "report.html": "The report, for a browser. It works offline.",
    PROVENANCE_FILE: "The inputs, settings, versions and timings of the run that made the release.",
}
_MODEL_DESCRIPTIONS = {
    "npz": "One block's fitted model, from which the next run starts.",
    "skill.parquet": "One block's share of the `skill` table.",
}
_OTHER_MODEL_FILE = "More of what was learned of one block, for the next run and for draws."
_MEDIA_TYPES = {
    "html": "text/html",
    "json": "application/json",
    "npz": "application/zip",
    "parquet": "application/vnd.apache.parquet",
}


def write_datapackage(release: Release) -> None:
    """List every other file of a staged release, with its hash, as a Frictionless Data Package."""
    provenance = release.provenance
    declared = [*TABLES, *_summaries(release)]
    tables = [_table_resource(release, table) for table in declared]
    models = sorted(provenance.hashes.keys() - {table.file for table in declared})
    package = {
        "name": f"aquafill-{release.id.lower()}",
        "id": release.id,
        "title": provenance.settings.get("title") or "Water-quality measurements and estimates",
        "description": "A complete, regular table. A `value` is a measurement only where `origin` is `measured`.",
        "created": provenance.created.isoformat(),
        "resources": tables + [_file_resource(release, file) for file in (*_DESCRIPTIONS, *models)],
    }
    durable.write_bytes(release.path / DATAPACKAGE_FILE, json.dumps(package, indent=1, ensure_ascii=False).encode())


def _summaries(release: Release) -> list[TableSchema]:
    return [
        replace(summary_schema(own.table, own.statistic), description=f"{own.title}: one row per series and period.")
        for own in SummarySettings.among(release.provenance.settings)
    ]


def data_dictionary() -> str:
    """Every table and column, as the Markdown that docs/outputs.md holds."""
    lines = []
    for table in (*TABLES, summary_schema(SUMMARY.name, "load", "trend")):
        key = f" Key: {', '.join(f'`{name}`' for name in table.key)}." if table.key else ""
        lines += [
            f"### `{table.file}`",
            "",
            table.description + key,
            "",
            "| Column | Type | Meaning |",
            "|---|---|---|",
        ]
        lines += [
            f"| `{column.name}` | {column.kind}{' or null' if column.nullable else ''} | {column.description} |"
            for column in table.columns
        ]
        lines.append("")
    return "\n".join(lines)


def _file_resource(release: Release, file: str) -> dict[str, Any]:
    # No `bytes`: the Frictionless validator does not count those of a Parquet table, and would call any number wrong.
    path = release.path / file
    suffix = path.suffix.lstrip(".")
    return {
        "name": file.lower().replace("/", "-"),
        "type": "file",
        "description": _DESCRIPTIONS.get(file)
        or _MODEL_DESCRIPTIONS.get(path.name.partition(".")[2], _OTHER_MODEL_FILE),
        "path": file,
        "format": suffix,
        "mediatype": _MEDIA_TYPES[suffix],
        "hash": f"sha256:{release.provenance.hashes.get(file) or durable.file_hash(path)}",
    }


def _table_resource(release: Release, table: TableSchema) -> dict[str, Any]:
    schema: dict[str, Any] = {"fields": [_field(column) for column in table.columns]}
    if table.key:
        schema |= _keys(release, table)
    own = {"name": table.name.lower(), "type": "table", "description": table.description, "schema": schema}
    return _file_resource(release, table.file) | own


def _keys(release: Release, table: TableSchema) -> dict[str, Any]:
    """A primary key may hold no null. It leaves out columns that are all null, and is not given where one is partly."""
    nullable = [column.name for column in table.columns if column.nullable and column.name in table.key]
    # The main table has the names of the `series` table, which is far shorter.
    names = release.scan((SERIES if table is IMPUTED else table).name).select(nullable).collect()
    keys: dict[str, Any] = {"uniqueKeys": [list(table.key)], "uniqueNulls": False}
    holed = [column for column in names if column.has_nulls()]
    if not any(column.count() for column in holed):
        keys["primaryKey"] = [name for name in table.key if name not in {column.name for column in holed}]
    return keys


def _field(column: Column) -> dict[str, Any]:
    constraints: dict[str, Any] = {"required": not column.nullable}
    if column.allowed:
        constraints["enum"] = list(column.allowed)
    return {"name": column.name, "type": column.kind, "description": column.description, "constraints": constraints}


if __name__ == "__main__":
    print(data_dictionary(), end="")
