"""The formats of agencies and instruments. Every module here is one, and is found without being listed.

A module states only what the shared reader cannot find out, in one or both of these functions:

- `recognise(table)` returns a `Source` for its own tables, and None for others.
- `unpack(data, options)` returns a `Source` for each table in the bytes of a file that is no delimited text, workbook
  or Parquet, and None for a file that is not its own. It sees every file, so it looks at the first bytes only.

A format that is known by signs which others may show too sets `RANK` above 0, and is asked after them.
"""

import pkgutil
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from aquafill.readers.layout.columns import Source
from aquafill.readers.layout.table import Table
from aquafill.settings.inputs import FileSettings


@cache
def _functions(name: str) -> list[Callable[..., Any]]:
    found = (module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))
    modules = [import_module(f"{__name__}.{module}") for module in sorted(found)]
    modules.sort(key=lambda module: getattr(module, "RANK", 0))
    return [getattr(module, name) for module in modules if hasattr(module, name)]


def unpack(data: bytes, options: FileSettings) -> list[Source] | None:
    """The tables of a file whose format has a container of its own; None for any other file."""
    found = (function(data, options) for function in _functions("unpack"))
    return next((sources for sources in found if sources is not None), None)


def recognise(table: Table) -> Source:
    """What is known of the table's format; an ordinary table if no format claims it."""
    return next(filter(None, (function(table) for function in _functions("recognise"))), Source("table", table))
