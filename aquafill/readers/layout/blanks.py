"""Find the field blanks that only the name of their sample gives away."""

import re

import numpy as np
import polars as pl

from aquafill.readers.containers.grid import Mask
from aquafill.readers.layout.columns import Layout
from aquafill.readers.layout.table import Table
from aquafill.readers.layout.vocabulary import Role
from aquafill.readers.refusals import quote

_NAMES_SAMPLES = re.compile(r"(?:field|client|customer)(?:sample)?(?:id|no|nr|num|number|name|code)?")
_BLANK = r"(?:^|[^\p{L}])(?i:blank)(?:$|[^\p{L}])|BLANK(?:$|[^\p{L}])"
_PLACE = r"(?i)blank[ _](?:creek|brook|river|lake|pond|spring|well|road)"


def blank_samples(table: Table, layout: Layout) -> Mask | None:
    """The rows whose sample has a name such as `W3 BLANK`, unless most have; None if there are none."""
    named = [at for at in layout.spare(table) if _NAMES_SAMPLES.fullmatch(table.keys[at])]
    for column in (*layout.roles.get(Role.SAMPLE, ()), *named):
        cells = table.columns[column]
        if cells.dtype != pl.String or not cells.str.contains("lank|LANK").any():
            continue
        names = cells.unique()
        blanks = names.filter(names.str.contains(_BLANK) & ~names.str.contains(_PLACE))
        if 0 < len(blanks) <= len(names) / 2:
            layout.notes.append(
                f"Samples such as {quote(blanks.min())} in {quote(table.names[column])} were read as blanks; they need "
                "other names if they are of the water."
            )
            return np.asarray(cells.is_in(blanks.implode()).fill_null(False))
    return None
