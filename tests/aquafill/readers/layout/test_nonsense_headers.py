"""With every header of a long table renamed to nonsense, the readings are the same, or the file is refused."""

import csv
import io
import os
import random
import string
from datetime import datetime, timedelta

from aquafill.errors import UnreadableFileError

ROUNDS = int(os.environ.get("AQUAFILL_TEST_ROUNDS", "100"))
READING = ("station", "depth", "parameter", "unit", "time", "value", "censoring", "flag", "reason")
STATIONS = [
    ["A", "B", "D", "E"],
    ["VE-100", "VE-200", "JR11", "DM1"],
    ["Mill Weir", "North Pond", "Río Frío", "Alder"],
    ["00421", "00422", "7001", "05427718"],
    ["36", "29.5", "12", "4"],
    ["Kemi", "Oulu", "Tornio", "Ii"],
]
PARAMETERS = [
    [("Temperature", "°C"), ("Nitrate", "mg/L"), ("Lead", "µg/L"), ("pH", ""), ("E. coli", "cfu/100mL")],
    [("Zinc", "mg/L"), ("Chloride", "mg/L"), ("Atrazine", "mg/L"), ("TP", "mg/L")],
    [("Hőmérséklet", "°C"), ("Nitrátion", "mg/l"), ("Ólom", "µg/l"), ("Vezetőképesség", "µS/cm")],
    [("P1", "mg/L"), ("P2", "mg/L"), ("P3", "NTU")],
]
DEPTHS = [["0.5", "5", "12"], ["1", "2"], ["Surface", "Bottom"], ["0.5"], ["1 m", "8 m"]]
EXTRAS = {
    "Time": 0.3, "Zone": 0.1, "Depth": 0.2, "Flag": 0.25, "Reporting limit": 0.15, "Method": 0.15, "Sample ID": 0.2,
    "Comments": 0.2, "Latitude": 0.15, "Fraction": 0.1, "Analysis date": 0.1, "Sampler": 0.1, "Matrix": 0.1,
    "Unit": 0.85, "Year": 0.1, "Row": 0.1,
}  # fmt: skip


def long_table(draw):
    """The header and rows of a long table, with columns that real ones have, in any order."""
    stations = draw.sample(draw.choice(STATIONS), draw.randint(1, 4))
    parameters = draw.sample(known := draw.choice(PARAMETERS), draw.randint(1, len(known)))
    names = ["Station", "Date", "Parameter", "Value", *(name for name, p in EXTRAS.items() if draw.random() < p)]
    depths = draw.choice(DEPTHS) if "Depth" in names else [""]
    fractions = ["Total", "Dissolved"] if "Fraction" in names else [""]
    spelling, together, rows = draw.choice(["%Y-%m-%d", "%d/%m/%Y", "%d-%b-%Y"]), draw.random() < 0.7, []
    for visit in range(draw.randint(1, 12)):
        for at, station in enumerate(stations):
            when = datetime(2019, 1, 20, 9, 30) + timedelta(days=31 * visit + (0 if together else at))
            sample = {
                "Station": station, "Date": f"{when:{spelling}}", "Time": f"{when:%H:%M}", "Zone": "EST",
                "Latitude": f"{51.2345 + at / 7:.4f}", "Sampler": draw.choice(["Ann Lee", "Bo Ek"]), "Matrix": "Water",
                "Analysis date": f"{when + timedelta(days=3):{spelling}}", "Year": when.year,
            }  # fmt: skip
            for depth in depths:
                sample |= {"Depth": depth, "Sample ID": f"L{len(rows) + 1000}"}
                for number, (parameter, unit) in enumerate(parameters):
                    for fraction in fractions:
                        value = f"{draw.lognormvariate(number, 0.5):.2f}"
                        rows.append(
                            sample
                            | {
                                "Parameter": parameter, "Unit": unit, "Fraction": fraction, "Row": len(rows) + 1,
                                "Value": draw.choice([value] * 20 + [f"<{value}", "ND"]),
                                "Flag": draw.choice([""] * 8 + ["U", "J", "R", "<"]),
                                "Reporting limit": f"0.0{number + 1}", "Method": f"EPA 30{number}.1",
                                "Comments": draw.choice([""] * 5 + ["after rain", "bottle cracked"]),
                            }
                        )  # fmt: skip
    if draw.random() < 0.5:
        draw.shuffle(names)
    return names, [[row[name] for name in names] for row in rows]


def as_csv(header, rows):
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return text.getvalue()


def test_the_same_readings_or_a_refusal(read):
    same = 0
    for seed in range(ROUNDS):
        draw = random.Random(seed)
        names, rows = long_table(draw)
        nonsense = ["".join(draw.choices(string.ascii_lowercase, k=draw.randint(5, 9))) for _ in names]
        expected = read(as_csv(names, rows))[READING]
        try:
            found = read(as_csv(nonsense, rows))[READING]
        except UnreadableFileError as error:
            assert "unexpectedly" not in str(error), f"seed {seed}"  # noqa: PT017
            continue
        assert found == expected, f"seed {seed}: {dict(zip(nonsense, names, strict=True))}"
        same += 1
    print(f"{same} of {ROUNDS} tables were read")
    assert same > ROUNDS / 3
