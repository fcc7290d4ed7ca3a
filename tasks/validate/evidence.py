"""Signs that a whole delivery is wrong. Pure checks: values in, sentences out.

`new` and `history` hold `series`, `time` and `value`; `names` holds each series' station, depth, parameter and unit.
"""

from typing import Any

import polars as pl

from aquafill.tasks.validate.slips import FAR_STEPS, SHORTEST_GAP, usual_step
from aquafill.workspace.deliveries import Period

_PARAMETER = ["parameter", "unit"]
RECENT = 120  # readings of each series that stand for its history
_FEWEST_EARLIER = 6
FEWEST_NEW = 3  # a lone extreme value, or two, may be real pollution
JUMP = 2.5  # powers of ten: a thousandfold, less the ordinary scatter of readings
CLEAR_OF_SCATTER = 0.5  # powers of ten that a jump must lie beyond everything in the history
_MISFIT, _FIT = 3.0, 1.5  # in robust standard deviations


def summarise(history: pl.DataFrame) -> pl.DataFrame:
    """For each series, where its recent positive values lie on a scale of powers of ten."""
    level = pl.col("value").log10()
    recent = history.filter(pl.col("value") > 0).sort("series", "time", "value").group_by("series").tail(RECENT)
    return (
        recent.group_by("series")
        .agg(
            count=pl.len(),
            middle=level.median(),
            spread=((level.quantile(0.9) - level.quantile(0.1)) / 2.56).clip(lower_bound=0.01),
            least=level.min(),
            most=level.max(),
        )
        .filter(pl.col("count") >= _FEWEST_EARLIER)
    )


def mostly_measured(new: pl.DataFrame, names: pl.DataFrame, *keys: list[str]) -> pl.DataFrame:
    """The measurements whose group, by each of `keys`, is at least half measured. `new` also holds `censoring`.

    The few detections among non-detects are extremes, and say nothing about the level of the rest.
    """
    measured = pl.col("censoring") == 0
    named = new.select("series", "time", "value", "censoring").join(names, on="series")
    return named.filter(measured, *(measured.mean().over(key) >= 0.5 for key in keys)).select("series", "time", "value")


def _against(new: pl.DataFrame, usual: pl.DataFrame, names: pl.DataFrame) -> pl.DataFrame:
    positive = new.filter(pl.col("value") > 0).with_columns(level=pl.col("value").log10())
    return positive.join(usual, on="series").join(names, on="series")


def _title(parameter: str, unit: str | None) -> str:
    return f"{parameter} ({unit})" if unit else parameter


def find_jumps(new: pl.DataFrame, usual: pl.DataFrame, names: pl.DataFrame) -> list[str]:
    """Parameters, single series or whole stations whose values lie about a thousandfold from their history."""
    level, jump = pl.col("level"), pl.col("level") - pl.col("middle")
    beyond = pl.max_horizontal(level - pl.col("most"), pl.col("least") - level)
    rows = _against(new, usual, names)
    # Bacteria span many powers of ten at one station, so there a jump must also clear all that was seen before.
    # A whole parameter that moves at once needs no such proof.
    for key, clear in (
        (_PARAMETER, (pl.col("series").n_unique() >= 2 * FEWEST_NEW) | (beyond.median() > 0)),
        (["station", "depth", *_PARAMETER], beyond.median() > CLEAR_OF_SCATTER),
        (["station"], beyond.median() > CLEAR_OF_SCATTER),
    ):
        found = (
            rows.group_by(key)
            .agg(
                count=pl.len(),
                jump=jump.median(),
                clear=clear,
                now=pl.col("value").median(),
                before=pl.col("middle").median(),
            )
            .filter(pl.col("count") >= FEWEST_NEW, pl.col("jump").abs() >= JUMP, "clear")
            .sort(key)
        )
        if len(found):
            return [describe_jump(row) for row in found.iter_rows(named=True)]
    return []


def describe_jump(row: dict[str, Any]) -> str:
    """A jump in words. `jump` and `before` are in powers of ten."""
    jump, before = row["jump"], 10 ** row["before"]
    what = _title(row["parameter"], row["unit"]) if "parameter" in row else "everything"
    where = f" at {row['station']}" if "station" in row else ""
    return (
        f"{what}{where} is about {10 ** abs(jump):,.0f} times {'higher' if jump > 0 else 'lower'} than before "
        f"({row['count']} readings around {row['now']:.3g}, against {before:.3g})"
    )


def find_swaps(new: pl.DataFrame, usual: pl.DataFrame, names: pl.DataFrame) -> list[str]:
    """Pairs of parameters of which each fits the other's history well, and better than its own."""
    rows = _against(new, usual, names).with_columns(own=((pl.col("level") - pl.col("middle")) / pl.col("spread")).abs())
    # A series' median reading speaks for it, which keeps the table of pairs small.
    rows = rows.group_by("station", "depth", *_PARAMETER).agg(pl.col("level", "own").median(), count=pl.len())
    others = usual.join(names, on="series").select("station", "depth", *_PARAMETER, "middle", "spread")
    other = ["parameter_right", "unit_right"]
    fits = (
        rows.join(others, on=["station", "depth"], nulls_equal=True)
        .group_by(*_PARAMETER, *other)
        .agg(
            pl.col("count").sum(),
            pl.col("own").median(),
            swapped=((pl.col("level") - pl.col("middle")) / pl.col("spread")).abs().median(),
            now=10 ** pl.col("level").median(),
        )
        .filter(pl.col("count") >= FEWEST_NEW, pl.col("swapped") < _MISFIT - 1, pl.col("swapped") < pl.col("own"))
    )
    pairs = fits.join(
        fits, left_on=[*_PARAMETER, *other], right_on=[*other, *_PARAMETER], nulls_equal=True, suffix="_back"
    )
    pairs = pairs.filter(
        pl.col("own") > pl.col("own_back"),
        pl.col("own") > _MISFIT,
        pl.col("own_back") > _FIT,
        pl.col("own") + pl.col("own_back") > 3 * (pl.col("swapped") + pl.col("swapped_back")),
    )
    return [
        f"{_title(row['parameter'], row['unit'])} and {_title(row['parameter_right'], row['unit_right'])} look swapped "
        f"(their values, around {row['now']:.3g} and {row['now_back']:.3g}, each fit the other's history)"
        for row in pairs.sort(*_PARAMETER, *other).iter_rows(named=True)
    ]


def find_losses(others: pl.DataFrame, replaced: pl.DataFrame, since: int | None = None) -> list[str]:
    """A replacement after which most of the series and times of the version before it would be in no file.

    Those before the microsecond `since` stay in any case.
    """
    replaced = replaced.filter("accepted")
    at_stake = replaced if since is None else replaced.filter(pl.col("time").dt.epoch("us") >= since)
    lost = len(at_stake.join(others, on=["series", "time"], how="anti"))
    if 2 * lost <= len(replaced):
        return []
    return [
        f"it would drop {lost:,} of the {len(replaced):,} readings that the earlier file of that name gave "
        '(`mode = "append"` under [[files]] keeps them)'
    ]


def is_far_before(instant: int, record: Period) -> bool:
    """Whether a microsecond lies before a record by more than that one's length, and by most of a year."""
    return record.start - instant >= max(record.end - record.start, SHORTEST_GAP * 1e6)


def find_strays(new: pl.DataFrame, others: pl.DataFrame, record: Period) -> list[str]:
    """A file with too few dates to show a slip itself, the first of which is very many steps before the `record`."""
    times = new["time"].unique().sort()
    if len(times) >= FEWEST_NEW:
        return []
    rows = others.join(new, on="series", how="semi").select(station="series", second=pl.col("time").dt.epoch("s"))
    step = usual_step(rows)
    if not step or record.start / 1e6 - times.dt.epoch("s")[0] < FAR_STEPS * step:
        return []
    return [f"it has the date {times[0]:%Y-%m-%d}, far before every other reading"]
