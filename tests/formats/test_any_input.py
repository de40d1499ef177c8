"""Whatever a reader is given, it ends, with a scenario that can be used or with a message."""

import gzip
import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import atmrisk
from atmrisk.simulation.fleet import Fleet
from tests.formats.test_faulty_files import FAULTS
from tests.formats.test_tables import CLEAN, SPELLINGS
from tests.support.build import from_text, scenario_path
from tests.support.recordings import reports

TEXTS = {
    "toml": scenario_path("restricted-area").read_text(),
    "table": CLEAN,
    "csv": reports("a", 47, 8, 90, minutes=2).to_csv(),
    "json": reports("a", 47, 8, 90, minutes=1).to_json(orient="records", date_format="iso"),
    "so6": "A_B LFPG EDDF A320 235000 001000 300 340 0 "
    "AFR1 180101 180102 2940 150 3000 -30 7 1 99 0\n" * 2,
    "daa": "NAME, lat, lon, alt, vx, vy, vz, time\n"
    "x, [deg], [deg], [ft], [knot], [knot], [fpm], [s]\n"
    "A, 1, 2, 3, 4, 5, 6, 0\n"
    "A, 1, 3, 3, 4, 5, 6, 9\n",
    "scn": "0:00:00>CRE A B744 0 0 90 FL100 300\n"
    "0:00:00>ADDWPT A 1 1 FL200 M.8\n"
    "0:01:00>A VNAV ON\n"
    "0:02:00>ALT A 900 500\n"
    "0:03:00>DEST A 2 2\n",
}
TEXTS |= {
    name: (FAULTS / "tracks" / name).read_text()
    for name in """
        basestation.sbs drone-log.csv fr24-playback.json glider.igc icao-flight-plan.txt track.gpx
        opensky-states-all.json opensky-tracks.json readsb-aircraft-snapshots.jsonl track.kml
        readsb-trace.json
        """.split()
}
JUNK = ["", " ", "\n", *', ; " 0 -1 1e999 1e18 nan inf [ {} [] null true A 99:99 9999'.split()]
JUNK += ["1e-320", "ü", "\\", "#"]


def survives(content):
    with suppress(atmrisk.InputError):
        assert len(Fleet(from_text(content, "input"))) > 0


@pytest.mark.long
@pytest.mark.parametrize("name", TEXTS)
@settings(max_examples=100)
@given(st.lists(st.tuples(st.integers(0, 10**6), st.sampled_from(JUNK)), min_size=1, max_size=3))
def test_damaged_text(name, edits):
    words = re.split(r"([\s,:=\[\]{}<>/-]+)", TEXTS[name])
    for place, junk in edits:
        words[place % len(words)] = junk
    survives("".join(words))


@given(
    st.sampled_from(
        [
            SPELLINGS["Excel"],
            SPELLINGS["Parquet"],
            gzip.compress(CLEAN.encode(), mtime=0),
            b"\x89HDF\r\n\x1a\n",
            b"",
        ]
    ),
    st.integers(0, 10**6),
    st.binary(max_size=40),
)
def test_damaged_bytes(content, place, junk):
    place %= len(content) + 1
    survives(content[:place] + junk + content[place + len(junk) :])
