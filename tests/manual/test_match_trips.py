"""The example that reads a user's file: each form gives one result, or a message with the cause."""

import re
import runpy
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from oracles import costs_of
from scipy.optimize import linear_sum_assignment

SCRIPT = str(Path(__file__).parents[2] / "examples" / "match_trips.py")
NAMES = ["pickup_longitude", "pickup_latitude", "dropoff_longitude", "dropoff_latitude"]
TRIPS = pd.DataFrame(np.random.default_rng(1).normal([-74, 40.7] * 2, 0.02, (12, 4)), columns=NAMES)
TRIPS.iloc[0], TRIPS.iloc[2, 1], TRIPS.iloc[3, 3] = 0, np.nan, 404
SOUND = np.array([1, *range(4, 12)])
PLAIN = TRIPS.to_csv(index=False)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    saved = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, path: saved.append(path))

    def run(content, *arguments):
        if isinstance(content, np.ndarray):
            np.save(path := tmp_path / "trips.npy", content)
        else:
            path = tmp_path / "trips.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        monkeypatch.setattr(sys, "argv", [SCRIPT, str(path), *map(str, arguments)])
        runpy.run_path(SCRIPT, run_name="__main__")
        assert saved == ["match_trips.png"]
        return capsys.readouterr().out

    yield run
    plt.close("all")


FORMS = {
    "plain": [PLAIN],
    "latitude first": [TRIPS.iloc[:, [3, 2, 1, 0]].to_csv(index=False)],
    "other names": [TRIPS.to_csv(header=["Start Lng", "Start Lat", "EndLon", "EndLat"])],
    "extra columns": [TRIPS.assign(note='a, "b"\nc', pickup_time="7:00").iloc[:, ::-1].to_csv()],
    "quoted": [TRIPS.to_csv(index=False, quoting=1)],
    "semicolons": [TRIPS.to_csv(index=False, sep=";", decimal=",")],
    "tabs": [TRIPS.to_csv(sep="\t")],
    "spaces": [TRIPS.to_string(index=False, float_format="%.9f")],
    "title": ["Trips, by day\n\n" + PLAIN],
    "comment header": ["# " + PLAIN],
    "blank lines": [PLAIN.replace("\n", "\n\n")],
    "windows": [PLAIN.replace("\n", "\r\n").encode("utf-8-sig")],
    "latin-1": [TRIPS.assign(place="Café").to_csv().encode("latin-1")],
    "no header": [TRIPS.to_csv(header=False), "--columns", 1, 2, 3, 4],
    "npy": [TRIPS.to_numpy()],
    "npy, latitude first": [TRIPS.to_numpy()[:, ::-1], "--columns", 3, 2, 1, 0],
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_optimum_by_place_in_the_file(form, run):
    angles = np.radians(TRIPS.to_numpy()[SOUND])
    costs = 6371 * costs_of(angles[:, [3, 2]], angles[:, [1, 0]], metric="haversine")
    rows, columns = linear_sum_assignment(costs)
    printed = run(*form)
    assert printed.splitlines()[:3] == [
        "Left out 3 of 12 trips as faulty: 0, 2, 3",
        f"Mean empty drive for 9 taxis: {costs[rows, columns].mean():.3f} km",
        f"The taxi of trip 1 takes the pick-up of trip {SOUND[columns[0]]}",
    ]
    assert "Certificate(optimal" in printed


REFUSALS = {
    "no header names a column .*--columns": TRIPS.to_csv(index=False, header=False),
    "a column for the drop-off latitude": TRIPS.iloc[:, :3].to_csv(),
    "just one column for the pick-up latitude": TRIPS.assign(start_lat=1).to_csv(),
    "never a plain number: trip 0 has '74W'": TRIPS.assign(pickup_longitude="74W").to_csv(),
    "no trip .* in degrees": (TRIPS * 1e6).to_csv(),
    "no trips below": TRIPS[:0].to_csv(),
    "is empty": "",
    "not text": b"PK\3\4\0\0",
    "save it as CSV UTF-8": PLAIN.encode("utf-16"),
    "its shape is": np.ones((5, 3)),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_a_refusal_names_its_cause(message, run, capsys):
    with pytest.raises(SystemExit):
        run(REFUSALS[message])
    assert re.search(message, capsys.readouterr().err)
