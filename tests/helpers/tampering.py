"""Plant a fault in a staged release, just before its audit."""

import polars as pl

from aquafill.flows.runner import Runner
from aquafill.tasks.publish.audit import audit
from aquafill.workspace.parquet import write_published


class Tampering(Runner):
    def __init__(self, table, change, *, rehash=False):
        super().__init__()
        self.table, self.change, self.rehash = table, change, rehash

    def call(self, step, *arguments):
        if step is audit:
            staged = arguments[-1]
            frame = self.change(staged.scan(self.table.name).collect())
            if frame.columns == self.table.names:
                digest = write_published(staged.path, self.table, [frame], "UTC")
                if self.rehash:  # so that the next night takes this release for whole
                    staged.provenance.hashes[self.table.file] = digest
            else:
                frame.write_parquet(staged.path / self.table.file)
        return step(*arguments)


def setting(where, **values):
    return lambda table: table.with_columns(
        pl.when(where).then(value).otherwise(name).alias(name) for name, value in values.items()
    )
