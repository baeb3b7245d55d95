# ruff: noqa: E501 (one case a line)
import datetime

import numpy as np
import pytest
from pytest import approx

import trackenv
from support import make, wrapped
from trackenv import TrackEnvError, TrackEnvWarning, load_track

pytestmark = pytest.mark.filterwarnings("error")

T = 0.4 * np.arange(30)
HEADING = 0.2 * T - 1
X, Y = (np.cumsum(np.r_[3, 0.5 * f(HEADING[:-1])]) for f in (np.cos, np.sin))
ZERO, FRAME = 0 * T, 780 + 6 * np.arange(30)
NOON = datetime.datetime(2024, 3, 1, 23, 59, 55, tzinfo=datetime.UTC)
STAMPS = [(NOON + datetime.timedelta(seconds=t)).isoformat() for t in T]


def table(*columns, head=None, sep=","):
    cells = (
        [c if isinstance(c, str) else f"{c:.15g}" for c in row]
        for row in zip(*columns, strict=True)
    )
    return "\n".join([*([head] if head else []), *map(sep.join, cells)]) + "\n"


def two(clock, *columns):
    """Ids 7 and 8, row by row, of which 8 lies 9 m away."""
    first = np.c_[clock, ZERO + 7, *columns]
    return np.stack([first, first + np.r_[0, 1, 9, [0] * (len(columns) - 1)]], 1).reshape(60, -1).T


def read(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "track.txt").write_bytes(text.encode(encoding))
    return load_track(tmp_path / "track.txt", **options)


PLAIN = table(T, X, Y, HEADING, head="t,x,y,heading")
QUATERNION = ZERO, ZERO, np.sin(HEADING / 2), np.cos(HEADING / 2)
SAME = {
    "plain": (PLAIN, {}),
    "byte-order mark": (PLAIN, {"encoding": "utf-8-sig"}),
    "UTF-16, CRLF": (PLAIN.replace("\n", "\r\n"), {"encoding": "utf-16"}),
    "code page": ("Größe, 5 °C\n\n" + PLAIN, {"encoding": "cp1252"}),
    "decimal commas": (PLAIN.replace(",", ";").replace(".", ","), {}),
    "decimal commas and spaces": (PLAIN.replace(",", "  ").replace(".", ","), {}),
    "quoted": (table(*([f'"{v}"'.replace(".", ",") for v in c] for c in (T, X, Y)), head="t,x,y"), {}),
    "names": (table(Y, HEADING, T, X, head=" Y [m] , Yaw, Time (s),PosX"), {}),
    "units": (table(1000 * T, 100 * X, 1000 * Y, np.degrees(HEADING), head="t_ms,x (cm),Y_MM,yaw [°]"), {}),
    "row of units": (table(T, 1000 * X, 1000 * Y, head="time,x,y\ns,mm,mm"), {}),
    "spaces in names": (table(T, X, Y, head="Time (s) X (m) Y (m)", sep=" "), {}),
    "title with numbers": ("Run,3,2024,10\n,,,\n" + PLAIN.replace("\n", "\n,,,\n\n"), {}),
    "row numbers": (table(range(30), T, X, Y, head=",timestamp,x,y"), {}),
    "no header": (table(T, X, Y, sep="\t"), {}),
    "no header, heading": (table(T, X, Y, HEADING, sep=" "), {}),
    "unsorted and repeated": (table(*(np.r_[c[::-1], c[:3]] for c in (T, X, Y)), head="t,x,y"), {}),
    "Unix": (table(1311868163 + T, X, Y, head="stamp,x,y"), {}),
    "Unix ms": (table(1311868163000 + 1000 * T, X, Y, head="timestamp,x,y"), {}),
    "ISO": (table(STAMPS, X, Y, head="time,x,y"), {}),
    "ISO with a space": (table([s.replace("T", " ") for s in STAMPS], X, Y, sep=" "), {}),
    "frames": (table(FRAME, X, Y, head="Frame,x,y"), {"fps": 15}),
    "columns": (table(Y, ZERO, X, T), {"columns": "y,_,x,t"}),
    "ETH": (table(*two(FRAME, X, ZERO, Y, ZERO + 1, ZERO, ZERO), sep="  "), {"id": 7, "fps": 15}),
    "UCY": (table(*two(FRAME, X, Y), sep="\t"), {"id": "7.0", "fps": 15}),
    "THÖR": (table(*two(T, X, Y, ZERO + 1, HEADING)), {"id": 7}),
    "TUM": (table(T, X, Y, ZERO, *QUATERNION, sep=" "), {}),
    "TUM, header": (table(T, X, Y, ZERO, *QUATERNION, head="# timestamp tx ty tz qx qy qz qw", sep=" "), {}),
}  # fmt: skip


@pytest.mark.parametrize(("text", "options"), SAME.values(), ids=list(SAME))
def test_each_way_of_saving_gives_the_same_track(text, options, tmp_path):
    track = read(tmp_path, text, **options)
    assert track.t == approx(T, abs=1e-5) and track.xy == approx(np.c_[X, Y])
    assert wrapped(track.heading - HEADING)[:-1] == approx(0, abs=1e-6)


REFUSED = {
    "ids": (table(*two(T, X, Y), head="t,id,x,y"), {}, "2 tracks.*--id"),
    "unknown id": (table(*two(T, X, Y), head="t,id,x,y"), {"id": 9}, "none is 9"),
    "unnamed ids": (table(*two(T, X, Y), head="t,who,x,y"), {}, "2 tracks.*--id"),
    "no ids": (table(*two(T, X, Y)[[0, 2, 3]], head="t,x,y"), {}, "several positions.*columns"),
    "frames": (table(FRAME, X, Y), {}, "--fps"),
    "fps for seconds": (PLAIN, {"fps": 25}, "fps is for frame numbers"),
    "z or heading": (table(T, X, Y, ZERO + 1.7), {}, "ambiguous.*--columns"),
    "time last": (table(np.sin(3 * T), Y, T), {}, "ambiguous"),
    "id first": (table(*two(FRAME, X, Y)[[1, 0, 2, 3]]), {"fps": 15, "id": 7}, "ambiguous"),
    "two x": (table(T, X, X, Y, head="t,x,X,y"), {}, "could each be x"),
    "pixels": (table(T, X, Y, head="t,x (px),y (px)"), {}, "unit"),
    "far": (table(T, X, Y, head="t,lon,lat"), {}, "100 km"),
    "local date": (
        table(["01/02/2024 10:00:00"] * 30, X, Y, head="t,x,y"),
        {},
        "1 February.*2 January",
    ),
    "bad cell": (PLAIN.replace("\n0.8,", "\n0.8,oops"), {}, "line 4"),
    "bad first row": (PLAIN.replace("\n0,3,", "\nzero,three,"), {}, "line 2"),
    "error cell": (PLAIN.replace("\n0.8,", "\n#DIV/0!,"), {}, "line 4"),
    "days": (table(45352 + T / 86_400, X, Y, head="t,x,y"), {}, "t_days"),
    "cut short": (PLAIN[:-30], {}, "line 31"),
    "commas twice": (PLAIN.replace(".", ","), {}, "line"),
    "one row": ("t,x,y\n0,1,2\n", {}, "at least 2"),
}


@pytest.mark.parametrize(("text", "options", "cause"), REFUSED.values(), ids=list(REFUSED))
def test_what_is_ambiguous_or_damaged_is_refused_with_the_cause(text, options, cause, tmp_path):
    with pytest.raises(TrackEnvError, match=cause):
        read(tmp_path, text, **options)


def test_doubts_are_warned_of(tmp_path):
    with pytest.warns(TrackEnvWarning, match="gaps"):
        read(tmp_path, table(T + 5 * (T > 4), X, Y))
    with pytest.warns(TrackEnvWarning, match="no position"):
        assert len(read(tmp_path, table(T, [*X[:-1], ""], Y, head="t,x,y")).t) == 29
    with pytest.warns(TrackEnvWarning, match="degrees"):
        track = read(tmp_path, table(T, X, Y, np.degrees(HEADING), head="t,x,y,yaw"))
    assert track.heading == approx(HEADING)


def test_a_heading_holds_while_the_target_jitters():
    xy = np.r_[np.c_[ZERO, T], np.random.default_rng(0).normal([0, T[-1]], 1e-3, (30, 2))]
    assert trackenv.Track(0.4 * np.arange(60), xy).heading == approx(np.pi / 2)


def test_a_track_outside_its_map_is_refused_unless_the_map_has_no_bounds():
    track, walls = trackenv.Track(T, np.c_[X, Y]), [[[0, 0], [1, 0], [1, 1]]]
    with pytest.raises(TrackEnvError, match="outside"):
        make(map=trackenv.Map([0, 0, 5, 5], walls), track=track)
    grown = make(map=trackenv.Map([0, 0, 5, 5], walls, bounded=False), track=track).map
    assert grown.is_free(np.r_[track.xy + 10, track.xy - 10]).all()


def test_compass_bearings_are_told_from_a_body_that_faces_sideways(tmp_path):
    def headings(course, written):
        path = np.cumsum(np.exp(1j * course))
        rows = np.c_[np.arange(len(path)) + 0.5, path.real, path.imag, written]
        np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="t,x,y,heading", comments="")
        with pytest.warns(TrackEnvWarning, match="compass"):
            return np.exp(1j * load_track(tmp_path / "a.csv").heading)

    round, north = np.linspace(-3, 3, 60), np.full(60, np.pi / 2)
    assert headings(round, np.pi / 2 - round) == pytest.approx(np.exp(1j * round))
    assert headings(north, 0 * north) == pytest.approx(1)
