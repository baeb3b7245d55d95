# ruff: noqa: E501 (one case a line)
"""One known walk, as each tool would write it, and the advice for what cannot be settled."""

import datetime
import json
import re
import warnings

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from trackenv import TrackEnvError, TrackEnvWarning, load_track
from trackenv.cli import main

pytestmark = pytest.mark.filterwarnings("error")

N = np.arange(30)
T, ANGLE = 0.4 * N, 0.08 * N - 1
X, Y = (np.cumsum(np.r_[3, 0.5 * f(ANGLE[:-1])]) for f in (np.cos, np.sin))
HEIGHT = 1.7 + 0.02 * np.sin(N)
LON, LAT = 10 + (X - 3) / 55_800, 60 + (Y - 3) / 111_412  # by the tabulated degree at 60° north
NS = 1_579_700_000_000 + 400_000_000 * N
SEC, NSEC = divmod(NS, 10**9)
START = datetime.datetime(2024, 3, 1, 23, 59, 55)
MOMENTS = [START + datetime.timedelta(seconds=t) for t in T]


def rows(head, *columns, sep=",", tail=""):
    """A column that is one value is repeated."""
    full = [c if np.ndim(c) else [c] * len(N) for c in columns]
    lines = [sep.join(map(str, row)) for row in zip(*full, strict=True)]
    return "\n".join([*([head] if head else []), *lines, tail])


def dates(format):
    return [moment.strftime(format) for moment in MOMENTS]


def read(tmp_path, text, name="track.csv", **options):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return load_track(tmp_path / name, **options)


def assert_is_the_walk(track, shifted=False):
    assert track.t == approx(T, abs=1e-5)
    assert track.xy + 3 * shifted == approx(np.c_[X, Y], abs=1e-3)


VICON = "Trajectories\n2.5\n,,cart:a,,,cart:b,,\nFrame,Sub Frame,X,Y,Z,X,Y,Z\n,,mm,mm,mm,mm,mm,mm"
VICON = rows(VICON, N + 1, 0, 5, 6, 7, 1000 * X, 1000 * Y, 150, tail="\nJoints\n100\n1,0,2")
MOTIVE = """Format Version,1.23,Take Name,x,Capture Frame Rate,120,Export Frame Rate,2.5,Length Units,Centimeters

,Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Marker,Marker,Marker
,Name,cart,cart,cart,cart,cart,cart,cart,cart,m1,m1,m1
,ID,1,1,1,1,1,1,1,1,2,2,2
,,Rotation,Rotation,Rotation,Rotation,Position,Position,Position,Mean Marker Error,Position,Position,Position
Frame,Time (Seconds),X,Y,Z,W,X,Y,Z,,X,Y,Z"""
MOTIVE = rows(MOTIVE, N, T, 0, 0, 0, 1, 100 * X, 100 * HEIGHT, -100 * Y, 0.01, 1, 2, 3)
KITTI = rows("", 1, 0, 0, X, 0, 1, 0, HEIGHT, 0, 0, 1, Y, sep=" ")
TOOLS = {
    "Vicon": (VICON, {"id": "cart:b"}),
    "Vicon, columns": (VICON, {"columns": "frame,_,_,_,_,x,y", "id": "cart:b"}),
    "Vicon, devices first": ("Devices\n1000\nFrame,Sub Frame,Fx\n1,0,3\n\n" + VICON, {"id": "cart:b"}),
    "Vicon, no names": (VICON.replace(",,cart:a,,,cart:b,,\n", ""), {"id": 2}),
    "date last": (rows("x,y,time", X, Y, dates("%d.%m.%Y %H:%M:%S.%f")), {}),
    "Vicon, object": (rows("Objects\n2.5\n,,Global Angle a:a,,,,,\nFrame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,rad,rad,rad,mm,mm,mm", N, 0, 0, 0, 1, 1000 * X, 1000 * Y, 9), {}),
    "Motive": (MOTIVE, {}),
    "Motive, columns": (MOTIVE, {"columns": "_,t,_,_,_,_,x,_,-y"}),
    "PeTrack": (rows("# framerate: 2.5 fps\n# z: can be 3d position or height of person (alternating or not)\n# id frame x/cm y/cm z/cm", 4, N, 100 * X, 100 * Y, 170, sep="\t"), {}),
    "PeTrack, no header": (rows("", 4, N, X, Y, 1.7, sep=" "), {"fps": 2.5, "id": 4}),
    "JuPedSim": (rows("#framerate: 2.50\n#X,Y,Z: the agents coordinates (in metres)\n#A, B: semi-axes\n\n#ID\tFR\tX\tY\tZ", 1, N, X, Y, 0, sep="\t"), {}),
    "rostopic": (rows("%time,field.header.seq,field.header.stamp,field.header.frame_id,field.point.x,field.point.y,field.point.z", NS, N, NS, "map", X, Y, 0), {}),
    "rostopic, columns": (rows("%time,field.a,field.b", NS - NS[0], X, Y), {"columns": "t,x,y"}),
    "ros2, pose": (rows("", SEC, NSEC, "map", X, Y, 0.0, 0.0, 0.0, np.sin(ANGLE / 2), np.cos(ANGLE / 2)), {}),
    "ros2, point in no frame": (rows("", SEC, NSEC, "", X, Y, 0.0), {}),
    "ros2, odometry": (rows("", SEC, NSEC, "odom", "base_link", X, Y, 0, 0, 0, 0, 1, *[0.0] * 78), {}),
    "ros2, columns": (rows("", SEC, NSEC, "map", 7, X, Y), {"columns": "t,nanosec,_,_,x,y"}),
    "bagpy": (rows("Time,header.seq,header.stamp.secs,header.stamp.nsecs,header.frame_id,pose.position.x,pose.position.y,pose.position.z,covariance", 1.7e9 + T, N, SEC, NSEC, "map", X, Y, 0, '"(0.0, 0.0)"'), {}),
    "split stamp": (rows("stamp.nanosec,stamp.sec,x,y", NSEC, SEC, X, Y), {}),
    "microseconds": (rows("tv_sec,tv_usec,x,y", SEC, NSEC // 1000, X, Y), {}),
    "one time in two units": (rows("t_s,t_ms,x,y", T, 1000 * T, X, Y), {}),
    "KITTI": (KITTI, {"fps": 2.5}),
    "centre line": (rows("# x_m, y_m, w_tr_right_m, w_tr_left_m", X, Y, 1, 1, sep=", "), {"speed": 1.25}),
    "race line": (rows("# 1f2e\n# s_m; x_m; y_m; psi_rad; kappa_radpm; vx_mps; ax_mps2", N / 2, X, Y, ANGLE, 0, 5, 0, sep="; "), {"speed": 1.25}),
    "two columns": (rows("", X, Y), {"speed": 1.25}),
    "rows as frames": (rows("x,y", X, Y), {"fps": 2.5}),
    "units in a preamble": (rows("# height in cm, speed in m/s\n# Units: ms, mm\nt,x,y", 1000 * T, 1000 * X, 1000 * Y), {}),
    "y up in a preamble": (rows("# Y-up\nt,x,y,z", T, X, HEIGHT, -Y), {}),
    "units under unknown names": (rows("Dauer;Ost;Nord\nms;cm;cm", 1000 * T, 100 * X, 100 * Y, sep=";"), {"columns": "t,x,y"}),
    "units beside unknown names": (rows("a [ms],b_mm,c_mm", 1000 * T, 1000 * X, 1000 * Y), {"columns": "t,x,y"}),
    "notes": (rows("t,note,x,y", T, '"a ""door"",\n\n# 1,2,3\nopen"', X, Y), {}),
    "date and time": (rows("Date;Time;x;y", dates("%d.%m.%Y"), dates("%H:%M:%S,%f"), X, Y, sep=";"), {}),
    "order in the header": (rows("Date (mm/dd/yyyy),Time,x,y", dates("%m/%d/%Y"), dates("%I:%M:%S.%f %p"), X, Y), {}),
}  # fmt: skip


@pytest.mark.parametrize(("text", "options"), TOOLS.values(), ids=list(TOOLS))
def test_each_tools_export_gives_the_walk(text, options, tmp_path):
    assert_is_the_walk(read(tmp_path, text, **options))


@pytest.mark.parametrize("format", ["%d. März %Y %H:%M:%S,%f", "%d.%m.%Y %H.%M.%S,%f", "%Y-%m-%d_%H:%M:%S.%f", "%Y%m%dT%H%M%S.%f", "%d-%b-%y %H:%M:%S.%f CET"])  # fmt: skip
def test_a_date_as_a_locale_writes_it_is_read_across_midnight(format, tmp_path):
    assert_is_the_walk(read(tmp_path, rows("time;x;y", dates(format), X, Y, sep=";")))


def timed(tmp_path, *times):
    lines = (f"{time};{i}.5;1\n" for i, time in enumerate(times))
    return read(tmp_path, "time;x;y\n" + "".join(lines)).t.tolist()


@pytest.mark.parametrize("times", [
    ("2024-03-31 01:59:59 GMT+0100", "2024-03-31 03:00:00 GMT+0200"),
    ("12/03/2024 23:59:59", "13/03/2024 00:00:00"),
    ("03/12/2024 11:59:59 PM", "03/13/2024 12:00:00 AM"),
])  # fmt: skip
def test_a_second_passes_where_the_offset_changes_or_a_later_row_settles_the_order(times, tmp_path):
    assert timed(tmp_path, *times) == [0, 1]


@pytest.mark.parametrize(("times", "cause"), [
    (("13/03/2024 10:00:00", "03/14/2024 10:00:00"), "line 3.*order of day and month"),
    (("2024-03-31 01:59:59 CET", "2024-03-31 03:00:00 CEST"), "line 3.*not written like the rest"),
    (("2024-03-01 10:00:00", "10:00:01"), "line 3.*not written like the rest"),
    (("2024-03-01 10:00:00", "2024"), "line 3: cannot read the time"),
    (("2024:03:01 10:00:00", "2024:03:02 10:00:01"), "line 2: cannot read the time"),
    (("23:59:59", "00:00:00"), "pass midnight"),
])  # fmt: skip
def test_times_that_cannot_be_put_on_one_clock_are_refused(times, cause, tmp_path):
    with pytest.raises(TrackEnvError, match=cause):
        timed(tmp_path, *times)


def gpx(*tracks):
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1" version="1.1">{"".join(tracks)}</gpx>'


def test_degrees_are_projected_from_the_first_fix(tmp_path):
    points = [
        f'<trkpt lat="{lat}" lon="{lon}"><time>{moment.isoformat()}Z</time></trkpt>'
        for lon, lat, moment in zip(LON, LAT, MOMENTS, strict=True)
    ]
    segments = "".join(f"<trkseg>{''.join(part)}</trkseg>" for part in (points[:9], points[9:]))
    tracks = [f"<trk><name>{name}</name>{segments}</trk>" for name in ("out", "back")]
    assert_is_the_walk(read(tmp_path, gpx(*tracks), "a.gpx", id="back"), shifted=True)
    route = "".join(f'<rtept lat="{b}" lon="{a}"/>' for a, b in zip(LON, LAT, strict=True))
    track = read(tmp_path, gpx(f"<rte>{route}</rte>"), "a.gpx", fps=2.5)
    assert_is_the_walk(track, shifted=True)
    for text, options in [
        (rows("time,Latitude,Longitude,heading", T, LAT, LON, 77), {}),
        (rows("t,x [°],y [°]", T, LON, LAT), {}),
        (rows("t,lat,lon", T, LAT, LON), {"columns": "t,y,x"}),
        (rows("", SEC, NSEC, "gps", 0, 1, LAT, LON, 50.0, *[0.0] * 9, 0), {}),
    ]:
        assert_is_the_walk(read(tmp_path, text, **options), shifted=True)


def test_a_trajnet_scene_gives_the_rate_of_samples_and_not_of_frames(tmp_path):
    records = [{"scene": {"id": 0, "p": 3, "s": 0, "e": 290, "fps": 2.5, "tag": [1, []]}}]
    records += [{"track": {"f": 10 * i, "p": p, "x": X[i] + p - 3, "y": Y[i]}} for i in range(30) for p in (3, 4)]  # fmt: skip
    assert_is_the_walk(read(tmp_path, "\n".join(map(json.dumps, records)), "a.ndjson", id=3))


def test_a_workbook_is_read_from_the_sheet_that_holds_a_track(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Trial", 3, 2024])
    sheet = book.create_sheet()
    for row in [["A title"], [], [None, "Time", "x (cm)", "y (cm)", "note"]]:
        sheet.append(row)
    for moment, x, y in zip(MOMENTS, X, Y, strict=True):
        sheet.append([None, moment, 100 * x, 100 * y, "door\nopen" if x > 9 else None])
    book.save(tmp_path / "a.xlsx")
    assert_is_the_walk(load_track(tmp_path / "a.xlsx"))


CLOCKS = [("t", T), ("Time (s)", T + 50), ("t_ms", 400 * N), ("timestamp", 1.7e9 + T)]
CLOCKS += [("stamp", NS + 17 * 10**17), ("Time [µs]", 400_000 * N)]
FORMATS = ["%Y-%m-%dT%H:%M:%S.%f+02:00", "%d.%m.%Y %H:%M:%S.%f", "%Y/%m/%d %H:%M:%S.%f"]
FORMATS += ["%d %b %Y %H:%M:%S.%f", "%B %d, %Y %I:%M:%S.%f %p", "%a %b %d %H:%M:%S.%f %Y"]
CLOCKS += [("time", dates(format)) for format in FORMATS]


@settings(max_examples=150)
@given(
    clock=st.sampled_from(CLOCKS),
    name=st.sampled_from(["{}", "pos_{}", "pose.position.{}", "Center {}"]),
    unit=st.sampled_from([("m", 1), ("cm", 100), ("mm", 1000), ("ft", 1 / 0.3048)]),
    unit_place=st.sampled_from(["{} [{}]", "{}_{}", "{}/{}", "row", "preamble"]),
    id=st.sampled_from([None, "id", "PersID", "track_id", "Participant", "Teilnehmer"]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    case=st.sampled_from([str, str.upper]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    newline=st.sampled_from(["\n", "\r\n"]),
    note=st.sampled_from(["", "ok", "stop, wait;\ngo"]),
    random=st.randoms(use_true_random=True),
)
def test_any_dialect_gives_the_walk(
    tmp_path_factory,
    clock,
    name,
    unit,
    unit_place,
    id,
    marks,
    case,
    encoding,
    newline,
    note,
    random,
):
    (delimiter, mark), (symbol, factor) = marks, unit
    label = unit_place if "{" in unit_place else "{}"
    table = [(clock[0], "", [*clock[1]] * 2), ("note", "", [note] * 60)]
    for axis, values in (("x", np.r_[X, X + 4]), ("y", np.r_[Y, Y])):
        table.append((case(label.format(name.format(axis), symbol)), symbol, factor * values))
    table += [(id, "", [7] * 30 + [8] * 30)] if id else []
    random.shuffle(table)
    head = [[column[k] for column in table] for k in range(1 + (unit_place == "row"))]
    body = [[column[2][i] for column in table] for i in range(60 if id else 30)]
    random.shuffle(body)

    def written(cell):
        text = cell if isinstance(cell, str) else str(cell).replace(".", mark)
        return f'"{text}"' if delimiter in text or "\n" in text else text

    lines = [f"# Coordinates are in {symbol}"] * (unit_place == "preamble")
    lines += [delimiter.join(map(written, row)) for row in head + body]
    path = tmp_path_factory.getbasetemp() / "dialect.csv"
    path.write_text("\n".join(lines), encoding, newline=newline)
    assert_is_the_walk(load_track(path, id=id and 7))


# What is said of each, and which of the options that it offers is the right one.
DOUBTS = {
    "y up": (rows("t,x,y,z", T, X, HEIGHT, -Y), "y is taken as the height", 1),
    "camera": (rows("", T, X, HEIGHT, Y, 0, 0, 0, 1), "y is taken as the height", 2),
    "steep": (rows("t,x,y,z", T, X, Y, T), "z is taken as the height", 0),
    "Motive with z up": (rows(MOTIVE[: MOTIVE.index("\n0,")], N, T, 0, 0, 0, 1, 100 * X, 100 * Y, 9, 0, 1, 2, 3), "y is taken as the height", 0),
    "millimetres": (rows("t,x,y", T, 1000 * X, 1000 * Y), "likely millimetres", 0),
    "centimetres": (rows("t,x,y", T, 100 * X, 100 * Y), "likely centimetres", 0),
    "degrees": (rows("t,x,y", T, LON, LAT), "read as degrees", 0),
    "milliseconds": (rows("t,x,y", 52_000 + 400 * N, X, Y), "read as milliseconds", 0),
    "simulated nanoseconds": (rows("t,x,y", NS, X, Y), "read as nanoseconds", 0),
    "days": (rows("t,x,y", 45352 + T / 86_400, X, Y), "spreadsheet's days", 0),
    "day first": (rows("x,y,t", X, Y, dates("%d/%m/%Y %H:%M:%S.%f")), "1 March 2024.*3 January 2024", 0),
    "month first": (rows("", dates("%m/%d/%y %H:%M:%S.%f"), X, Y), "3 January 2024.*1 March 2024", 1),
    "pixels": (rows("t,x (px),y (px)", T, X, Y), "cannot be converted", 0),
    "two units": (rows("# positions in m\n# units: cm\nt,x,y", T, X, Y), "m or cm", 0),
    "metres called degrees": (rows("t,lon,lat", T, X, Y + 100), "not degrees", None),
    "headings": (rows("t,x,y,yaw", T, X, Y, 200), "may be in degrees", 0),
}  # fmt: skip


@pytest.mark.parametrize(("text", "cause", "right"), DOUBTS.values(), ids=list(DOUBTS))
def test_a_doubt_is_named_and_its_advice_settles_it(text, cause, right, tmp_path):
    with pytest.raises((TrackEnvError, TrackEnvWarning), match=cause) as doubt:
        read(tmp_path, text)
    offered = re.findall(r"--columns=([-\w,]*\w)", str(doubt.value))
    track = read(tmp_path, text, columns=offered[-1 if right is None else right])
    if right is not None:
        assert_is_the_walk(track, shifted="lon" in offered[right])


@pytest.mark.parametrize("name", ["camera", "degrees", "milliseconds", "simulated nanoseconds"])
def test_the_likely_reading_is_the_one_that_is_taken(name, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        assert_is_the_walk(read(tmp_path, DOUBTS[name][0]), shifted=name == "degrees")


def test_advice_on_times_works_when_it_is_followed(tmp_path):
    for text in (KITTI, rows("x,y", X, Y)):
        with pytest.raises(TrackEnvError, match=r"no times.*speed=.*fps="):
            read(tmp_path, text)
    for option in ({"speed": 1.25}, {"fps": 2.5}):
        with pytest.raises(TrackEnvError, match="--columns=_,x,y"):
            read(tmp_path, rows("t,x,y", N, X, Y), **option)
        assert_is_the_walk(read(tmp_path, rows("t,x,y", N, X, Y), columns="_,x,y", **option))
    with pytest.warns(TrackEnvWarning, match="--columns=x,y with --speed"):
        read(tmp_path, rows("", X, Y, 0))
    assert_is_the_walk(read(tmp_path, rows("", X, Y, 0), columns="x,y", speed=1.25))


@pytest.mark.parametrize(
    "text",
    [
        rows("t,x,y", T, X, Y) + rows("", T + 0.2, X, Y + 2),  # in turns
        rows("t,x,y", T, X, Y) + rows("", T + 12, X, Y),  # one after the other
        rows("t,x,y", T, X, Y) + rows("", T + T[-3], X, Y),  # with a few times in common
    ],
)
def test_paths_are_not_merged_in_silence(text, tmp_path):
    with pytest.raises((TrackEnvError, TrackEnvWarning), match="several"):
        read(tmp_path, text)


def test_a_noisy_walk_that_stops_and_turns_back_is_one_path(tmp_path):
    along = np.r_[np.zeros(200), np.tile(np.r_[0:5:0.1, 5:0:-0.1], 4)]
    xy = np.random.default_rng(0).normal(np.c_[along, along], 0.03)
    lines = (f"{i / 30},{x},{y},{'stop' if i < 200 else 'go'}" for i, (x, y) in enumerate(xy))
    assert len(read(tmp_path, "t,x,y,phase\n" + "\n".join(lines)).t) == len(along)


def test_inspect_says_what_it_took_and_why(tmp_path, capsys):
    for text, facts in {
        MOTIVE: ["time +column 2, by the header", "minus column 9: the file has y up", "units +centimeters, as stated", "id +the names above"],
        VICON: ["frames in column 1 at 2.5 a second, as the file states", "ids +2"],
        KITTI: ["time +none", "y is vertical, by the spans", "length +14.5 m"],
    }.items():  # fmt: skip
        (tmp_path / "a.csv").write_text(text)
        with warnings.catch_warnings(action="ignore"):
            assert main(["inspect", str(tmp_path / "a.csv")]) == 0
        said = capsys.readouterr().out
        assert [fact for fact in facts if not re.search(fact, said)] == []
    assert main(["inspect", str(tmp_path / "a.csv"), "--speed", "2"]) == 0
    assert "7.25 s" in capsys.readouterr().out


@pytest.mark.parametrize("after", [[0], [20], [50], range(1, 51)])
def test_ros2_echos_notices_of_lost_messages_are_skipped_with_a_warning(tmp_path, after):
    notice = "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n"
    rows = ["", *(f"{100 + k},0,map,{k / 2},2.0,0.0,0.0,0.0,0.0,1.0\n" for k in range(50))]
    (tmp_path / "echo.csv").write_text(
        "".join(r + notice * (k in after) for k, r in enumerate(rows))
    )
    with pytest.warns(TrackEnvWarning, match=f"lost messages .* first at line {after[0] + 1};"):
        track = load_track(tmp_path / "echo.csv")
    assert track.xy.tolist() == [[k / 2, 2] for k in range(50)] and track.t[-1] == 49


def test_ros2_echo_is_recognised_after_a_spreadsheet_and_a_faulty_row_is_named(tmp_path):
    rows = [f"{100 + k},250000000.0,map,{k / 2},2.0,0.0,0.0,0.0,0.0,1.0,\n" for k in range(9)]
    (file := tmp_path / "echo.csv").write_text("".join(rows))
    assert load_track(file).xy[-1].tolist() == [4, 2]
    file.write_text("".join(rows).replace("103,250000000.0", "103,#REF!"))
    with pytest.raises(TrackEnvError, match="line 4: the nanosec '#REF!'"):
        load_track(file)


def test_a_row_of_dashes_under_the_header_is_passed_over(tmp_path):
    (tmp_path / "a.csv").write_text("time,x,y\n-,-,-\n0.5,1,2\n1.5,2,2\n")
    assert load_track(tmp_path / "a.csv").xy.tolist() == [[1, 2], [2, 2]]
