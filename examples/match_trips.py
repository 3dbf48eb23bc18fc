"""Send each taxi from a drop-off to a pick-up, so that all together drive as little as possible."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from dchungarian import solve

EARTH_RADIUS_KM = 6371.0

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument(
    "trips",
    type=Path,
    help="a .npy file, or a CSV file with one header line, of four columns in degrees: pick-up "
    "longitude and latitude, then drop-off longitude and latitude",
)
parser.add_argument("--points", type=int, default=2000, help="the most trips to use")
parser.add_argument("--output", default="match_trips.png")
options = parser.parse_args()

if not options.trips.is_file():
    parser.error(f"there is no file {options.trips}")
is_csv = options.trips.suffix != ".npy"
trips = (
    np.genfromtxt(options.trips, delimiter=",", skip_header=1, ndmin=2)
    if is_csv
    else np.load(options.trips)
)
if trips.shape[1:] != (4,):
    parser.error(f"{options.trips} must have four columns, but its shape is {trips.shape}")

# Raw records hold blanks, zeros and typing errors. Keep trips within a degree of the typical one.
sound = (np.abs(trips - np.nanmedian(trips, axis=0)) < 1).all(axis=1)
print(f"Left out {np.count_nonzero(~sound):,} of {len(trips):,} trips as faulty")
trips = trips[sound][: options.points]
pick_ups, drop_offs = np.radians(trips[:, [1, 0]]), np.radians(trips[:, [3, 2]])

transport = solve(drop_offs, pick_ups, metric="haversine")
print(f"Mean empty drive for {len(trips):,} taxis: {EARTH_RADIUS_KM * transport.distance:.3f} km")
print(f"The taxi of trip 0 takes the pick-up of trip {transport.assignment[0]}")
print(transport.certify())

figure, ax = plt.subplots(figsize=(7, 7), layout="constrained")
transport.plot(ax)
low, high = np.quantile(trips.reshape(-1, 2), [0.01, 0.99], axis=0)
ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), title="From drop-offs (a) to pick-ups (b)")
ax.set_aspect(1 / np.cos(np.radians(low[1])))
figure.savefig(options.output)
