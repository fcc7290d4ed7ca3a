"""The differences between two releases as sentences and small tables, for the report and for `aquafill diff`."""

from dataclasses import dataclass, field

from aquafill.analysis.diff import BEFORE, Changes, Listing
from aquafill.phrases import counted
from aquafill.wording import cell_label, parameter_label, rounded, series_label, slot_label


@dataclass(frozen=True)
class Finding:
    """A sentence, and the table that backs it. `caption` says which rows the table shows."""

    sentence: str
    caption: str = ""
    headings: tuple[str, ...] = ()
    rows: list[tuple[str, ...]] = field(default_factory=list)


def describe(changes: Changes, most: int) -> list[Finding]:
    """One finding for each kind of change that occurred, or one that says that none did."""
    findings = [
        _slots(listing, counted(listing.count, *wording))
        for listing, *wording in (
            (changes.new, "new measurement", "new measurements"),
            (changes.corrected, "corrected measurement", "corrected measurements"),
            (changes.extended, "slot changed by further readings", "slots changed by further readings"),
            (changes.withdrawn, "measurement withdrawn", "measurements withdrawn"),
        )
        if listing.count
    ]
    for series, verb in ((changes.series_added, "added"), (changes.series_removed, "removed")):
        if len(series):
            rows: list[tuple[str, ...]] = [(series_label(row),) for row in series.head(most).to_dicts()]
            caption = f"The first {len(rows):,}." if len(rows) < len(series) else ""
            findings.append(Finding(f"{len(series):,} series {verb}", caption, ("Series",), rows))
    if changes.reslotted:
        findings.append(Finding(f"{changes.reslotted:,} series not compared, as the slot or time zone changed"))
    if changes.moved.count:
        findings.append(_moved(changes.moved))
    if changes.replaced:
        findings.append(_fared(changes))
    return findings or [Finding("No measurement or estimate changed")]


def _slot_rows(listing: Listing) -> list[tuple[str, ...]]:
    return [
        (series_label(row), slot_label(row), cell_label(row, BEFORE), cell_label(row))
        for row in listing.rows.to_dicts()
    ]


def _slots(listing: Listing, sentence: str) -> Finding:
    caption = f"The newest {len(listing.rows):,}." if len(listing.rows) < listing.count else ""
    return Finding(sentence, caption, ("Series", "Slot", "Was", "Now"), _slot_rows(listing))


def _moved(listing: Listing) -> Finding:
    return Finding(
        f"{counted(listing.count, 'estimate')} moved",
        "Those that moved most, one per series. The shift is a share of the 90% interval's width.",
        ("Series", "Slot", "Was", "Now", "Shift"),
        [(*row, f"{shift:.0%}") for row, shift in zip(_slot_rows(listing), listing.rows["shift"], strict=True)],
    )


def _fared(changes: Changes) -> Finding:
    return Finding(
        f"{counted(changes.replaced, 'earlier estimate')} met a measurement: "
        f"{changes.inside:,} ({changes.inside / changes.replaced:.0%}) held it in the 90% interval",
        "Miss and bias are means, in the parameter's unit; a positive bias means that the estimates were too high.",
        ("Parameter", "Estimates", "Held", "Miss", "Bias"),
        [
            (
                parameter_label(row),
                f"{row['replaced']:,}",
                f"{row['inside'] / row['replaced']:.0%}",
                rounded(row["miss"], 3),
                rounded(row["bias"], 3),
            )
            for row in changes.fared.to_dicts()
        ],
    )
