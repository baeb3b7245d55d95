"""Whatever a file holds, only our own errors come out."""

import contextlib
import io
import json
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import trackenv
from trackenv.formats import limits
from trackenv.formats.suite import read_suite

pytestmark = pytest.mark.filterwarnings("ignore")


def picture(format):
    data = io.BytesIO()
    Image.fromarray(255 * np.tri(6, 7, dtype=np.uint8)).save(data, format)
    return data.getvalue()


def workbook(sheet=None):
    """With other XML for its sheet, if that is given."""
    book, data, changed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["t", "x", "y"], [0, 1, 2], [0.5, 1.5, 2], [1, 2, 2.1]):
        book.active.append(row)
    book.save(data)
    with zipfile.ZipFile(data) as old, zipfile.ZipFile(changed, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            content = sheet if sheet is not None and name == SHEET else old.read(name)
            new.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
    return changed.getvalue()


SHEET = "xl/worksheets/sheet1.xml"
CELLS = zipfile.ZipFile(io.BytesIO(workbook())).read(SHEET)
FIX = b'<trkpt lat="50.0000%d" lon="10"><time>2024-03-01T12:00:0%dZ</time></trkpt>'
STEP = b'{"track": {"f": 1%d0, "p": 3, "x": %d, "y": 2}}\n'
RING = [[9.9, 53.5], [9.901, 53.5], [9.901, 53.501], [9.9, 53.5]]
YAML = (
    b"image: m.pgm\nresolution: 0.05\norigin: [1, 2, 0.3]\noccupied_thresh: 0.6\nfree_thresh: 0.1\n"
)
SAMPLES = {
    "m.json": b'{"bounds": [0, 0, 9, 9], "obstacles": [[[1, 1], [5, 1], [2, 2], [1, 5]]]}',
    "m.geojson": json.dumps(
        {
            "type": "Feature",
            "properties": {},
            "geometry": {"type": "Polygon", "coordinates": [RING]},
        }
    ).encode(),
    "m.xml": b'<a><Line x1="0" y1="0" x2="1" y2="2"/><Circle x="3" y="3" radius="1"/></a>',
    "m.map": b"type octile\nheight 2\nwidth 3\nmap\n.@.\nT..\n",
    "m.yaml": YAML,
    "m.pgm": picture("PPM"),
    "m.png": picture("PNG"),
    "t.csv": b"t,x,y,yaw\n0,1,2,0.1\n0.5,1.5,2,0.1\n1,2,2.1,0.2\n",
    "t.txt": b"0.1 7 1.5 2 1 0\n0.5 7 2.5 2 1 0\n0.9 7 3.5 2 1 0\n1.3 7 4.5 2 1 0\n",
    "t.tsv": b"time\tx\ty\n2024-03-01T10:00:00\t1\t2\n2024-03-01T10:00:01\t1,5\t2\n",
    "t.gpx": b"<gpx><trk><trkseg>%b</trkseg></trk></gpx>" % (FIX * 3 % (0, 0, 1, 1, 2, 2)),
    "t.ndjson": b'{"scene": {"fps": 2.5}}\n' + STEP * 3 % (0, 0, 1, 1, 2, 2),
    "t.xlsx": workbook(),
    "t.sheet.xlsx": CELLS,
    "t.vicon.csv": b"Objects\n100\n,,a,,\nFrame,Sub Frame,TX,TY,TZ\n,,mm,mm,mm\n"
    b"1,0,1,2,3\n2,0,2,2,3",
    "t.motive.csv": b"Format Version,1,Length Units,Meters\n,Name,a,a,a\n"
    b",,Position,Position,Position\nFrame,Time,X,Y,Z\n0,0,1,2,3\n1,0.5,2,2,4\n",
    "t.ros2.csv": b"5,0,map,1.0,2.0,0.0\n5,500000000,map,1.5,2.0,0.0\n6,0,map,2.0,2.0,0.0\n",
    "t.dates.csv": b'date,time,lat,lon,note\n13/02/24,1:00:00 PM,50,10,"a\nb"\n'
    b"13/02/24,1:00:01 PM,50.00001,10,c\n",
    "s.toml": b'version = 1\nbase = "linear"\nscale = 2\n[sensor]\nnoise = [0.1, 0.2]\n',
    "e.csv": b"tier,map,motion,robot_x,robot_y,robot_heading\na,room,hairpin,1,1,0\n",
}
SPLICES = [b"", b"\n", b",", b"-", b"0", b"nan", b"1e999", b"9" * 30, b"null", b"[]", b"{}", b'"']
SPLICES += [b"true", b":", b"#", b"\xff", b" ", b"\xc2\xb2", b"1e-320", b"[[", b"."]


def load(path):
    if path.suffix in (".pgm", ".png"):
        return trackenv.load_map(path, resolution=1).is_free([0, 0])
    readers = {"m": trackenv.load_map, "t": trackenv.load_track, "s": trackenv.load_scenario}
    return readers.get(path.name[0], read_suite)(path)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 999), st.integers(0, 8), st.sampled_from(SPLICES) | st.binary(max_size=3)
        ),
        max_size=3,
    )
)
def test_a_damaged_file_raises_only_our_errors(folder, name, cuts):
    (folder / "m.pgm").write_bytes(SAMPLES["m.pgm"])
    data = SAMPLES[name]
    for place, length, splice in cuts:
        place %= len(data) + 1
        data = data[:place] + splice + data[place + length :]
    (folder / name).write_bytes(workbook(data) if "sheet" in name else data)
    with contextlib.suppress(trackenv.TrackEnvError) if cuts else contextlib.nullcontext():
        load(folder / name)


EXCESSES = {
    "m.json": (lambda: b"[" * 100, "nesting"),
    "m.geojson": (lambda: b"[" + b"[1,2]," * 3 * limits.VERTICES + b"[]]", "limit"),
    "m.xml": (lambda: b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
    "m.map": (lambda: b"type octile\nheight 99999\nwidth 99999\nmap\n.", "cells"),
    "m.yaml": (lambda: YAML + b"a: &a [1]\nb: [*a, *a]\n", "aliases"),
    "m.yml": (lambda: YAML + b"a: !!python/name:os.getcwd\n", "not valid YAML"),
    "m.pgm": (lambda: b"P5 9000 9000 255\n", "pixels"),
    "m.pnm.pgm": (
        lambda: b"P5 1000 1000 255\n" + (b"\0\xff" * 500 + b"\xff\0" * 500) * 500,
        "corners",
    ),
    "t.csv": (lambda: b"1,2,3\n" * (limits.ROWS + 1), "rows"),
    "t.gpx": (lambda: b"<gpx>" + b"<trk>" * 100, "nesting"),
    "t.entity.gpx": (lambda: b'<!DOCTYPE a [<!ENTITY b "c">]><gpx>&b;</gpx>', "DOCTYPE"),
    "t.many.gpx": (lambda: b"<a/>" * (limits.XML_TAGS + 1), "tags"),
    "t.ndjson": (lambda: b'{"track": ' + b"[" * 100, "nesting"),
    "t.xlsx": (lambda: workbook(b" " * limits.TABLE_BYTES), "unpacked"),
    "t.deep.xlsx": (lambda: workbook(b"<a>" * 100), "nesting"),
    "t.tall.xlsx": (lambda: workbook(CELLS.replace(b'row r="4"', b'row r="999999999"')), "rows"),
    "s.toml": (lambda: b"#" * (limits.SETTINGS_BYTES + 1), "too large"),
}


@pytest.mark.parametrize("name", EXCESSES)
def test_excess_is_refused(name, tmp_path):
    content, cause = EXCESSES[name]
    (tmp_path / name).write_bytes(content())
    with pytest.raises(trackenv.TrackEnvError, match=cause):
        load(tmp_path / name)
