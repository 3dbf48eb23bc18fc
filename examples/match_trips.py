"""Send each taxi from a drop-off to a pick-up, so that all together drive as little as possible."""

import argparse
import csv
import io
import itertools
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from dchungarian import solve

EARTH_RADIUS_KM = 6371.0
# The four columns, and the words by which their names are known.
PICK_UP, DROP_OFF = r"pick ?up|pu|start|origin|from", r"drop ?off|do|end|dest|destination|to"
LONGITUDE, LATITUDE = r"lon|lng|long|longitude", r"lat|latitude"
COLUMNS = {
    "pick-up longitude": (PICK_UP, LONGITUDE),
    "pick-up latitude": (PICK_UP, LATITUDE),
    "drop-off longitude": (DROP_OFF, LONGITUDE),
    "drop-off latitude": (DROP_OFF, LATITUDE),
}
# A title or comments may stand above the header, which is looked for in this many lines.
TOP_LINES = 50


def text_of(path: Path) -> str:
    """Read a file as UTF-8. Only its digits and its header need to be right."""
    text = path.read_text("utf-8-sig", errors="replace")
    if not text.strip():
        raise ValueError("it is empty")
    if "\0" in text:
        raise ValueError("it is not text in UTF-8; save it as CSV UTF-8")
    return text


def named(header: list[str], patterns: tuple[str, str]) -> list[int]:
    """Return the places of the names, such as "PickupLat" or "start_lat", that fit two patterns."""
    words = (" ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)) for name in header)
    return [
        place
        for place, name in enumerate(words)
        if all(re.search(rf"\b({pattern})\b", name, re.IGNORECASE) for pattern in patterns)
    ]


def numbers_of(cells: pd.Series) -> pd.Series:
    """Read numbers with a decimal point or comma. Anything else is missing."""
    plain = cells.str.normalize("NFKC").str.strip(" \t'\"")
    plain = plain.str.replace(",", ".").str.replace("\N{MINUS SIGN}", "-")
    return pd.to_numeric(plain, errors="coerce")


def layout_of(text: str, given: list[int] | None) -> tuple[int, str, list[int]]:
    """Return the number of lines above the trips, the separator, and the four columns' places."""
    best: list[list[int]] = [[] for _ in COLUMNS]
    top = enumerate(text.split("\n", TOP_LINES)[:TOP_LINES])
    for (number, line), separator in itertools.product(top, "\t;|, "):
        fields = next(csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True), [])
        if given:
            if numbers_of(pd.Series(fields, dtype=str)).reindex(given).notna().all():
                return number, separator, given
            continue
        found = [named(fields, patterns) for patterns in COLUMNS.values()]
        places = [place for places in found for place in places]
        if len(set(places)) == len(places):
            if all(len(places) == 1 for places in found):
                return number + 1, separator, places
            best = max(best, found, key=lambda found: sum(map(bool, found)))
    if given:
        raise ValueError(f"none of its first {TOP_LINES} lines has numbers in those --columns")
    name, places = next(pair for pair in zip(COLUMNS, best, strict=True) if len(pair[1]) != 1)
    raise ValueError(
        f"no header names {'just one' if places else 'a'} column for the {name}; use names such as "
        "pickup_longitude and dropoff_latitude, or give the four places with --columns"
    )


def read_trips(path: Path, given: list[int] | None) -> pd.DataFrame:
    """Return the four columns in degrees, with the trips numbered from 0 as the file has them."""
    if path.suffix.lower() == ".npy":
        table = np.load(path)
        if table.ndim != 2 or (table.shape[1] <= max(given) if given else table.shape[1] != 4):
            raise ValueError(f"its shape is {table.shape}; choose four columns with --columns")
        return pd.DataFrame(table[:, given or slice(None)], columns=list(COLUMNS), dtype=float)
    text = text_of(path)
    above, separator, places = layout_of(text, given)
    body = "".join(text.split("\n", above)[above:])
    if not body.strip():
        raise ValueError("it has no trips below its header")
    table = pd.read_csv(
        io.StringIO(body),
        sep=r"\s+" if separator == " " else separator,
        header=None,
        names=range(max(places) + 1),
        usecols=places,
        index_col=False,
        dtype=str,
        skipinitialspace=True,
    )
    cells = table[places].fillna("").set_axis(list(COLUMNS), axis=1)
    trips = cells.apply(numbers_of).astype(float)
    if (name := next(iter(trips.columns[trips.isna().all()]), None)) is not None:
        raise ValueError(f"the {name} is never a plain number: trip 0 has {cells[name][0]!r}")
    return trips


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "trips",
    type=Path,
    help="a CSV file whose header names the longitude and latitude, in degrees, of each pick-up "
    "and drop-off; or a .npy file of four columns in the order of --columns",
)
parser.add_argument(
    "--columns",
    type=int,
    nargs=4,
    metavar="N",
    help=f"for a file with no such header, the places, counted from 0, of the {', '.join(COLUMNS)}",
)
parser.add_argument("--points", type=int, default=2000, help="the most trips to use")
parser.add_argument("--output", default="match_trips.png")
options = parser.parse_args()
if options.points < 1:
    parser.error("--points must be at least 1")
if options.columns and len({place for place in options.columns if place >= 0}) < 4:
    parser.error("--columns takes four different places, counted from 0")
try:
    trips = read_trips(options.trips, options.columns)
except (OSError, EOFError, ValueError, csv.Error) as error:
    parser.error(f"cannot read {options.trips}: {error}")

# Raw records hold blanks, zeros and typing errors. Keep trips within a degree of the typical one.
possible = trips.where(trips.abs().le([180, 90, 180, 90]) & trips.ne(0))
sound = (possible - possible.median()).abs().lt(1).all(axis=1)
if not sound.any():
    parser.error(f"no trip in {options.trips} has four coordinates in degrees near the others'")
faulty = [str(number) for number in trips.index[~sound]]
listed = f": {', '.join(faulty[:10])}{', ...' * (len(faulty) > 10)}" if faulty else ""
print(f"Left out {len(faulty):,} of {len(trips):,} trips as faulty{listed}")
trips = trips[sound].head(options.points)

# With "haversine", the columns' names say which is the latitude.
pick_ups, drop_offs = (np.radians(trips.filter(like=end)) for end in ("pick-up", "drop-off"))
transport = solve(drop_offs, pick_ups, metric="haversine")
partners = trips.index[transport.assignment]
print(f"Mean empty drive for {len(trips):,} taxis: {EARTH_RADIUS_KM * transport.distance:.3f} km")
print(f"The taxi of trip {trips.index[0]} takes the pick-up of trip {partners[0]}")
print("Trips are counted from 0, in the order of the file, faulty ones included")
print(transport.certify())

figure, ax = plt.subplots(figsize=(7, 7), layout="constrained")
transport.plot(ax)
low, high = np.quantile(trips.to_numpy().reshape(-1, 2), [0.01, 0.99], axis=0)
ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), title="From drop-offs (a) to pick-ups (b)")
ax.set_aspect(1 / np.cos(np.radians(low[1])))
figure.savefig(options.output)
