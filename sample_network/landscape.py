"""The site of the town: hills, river, main roads and quarters, in metres east and north of the market place."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline

Floats = NDArray[np.float64]

CRS = "EPSG:32630"
ORIGIN = np.array([512_000.0, 5_786_000.0])
STEP_M = 12.0  # between the vertices of a street
YEARS = (2023, 2024, 2025)


@dataclass(frozen=True)
class Layout:
    """How the streets and houses of one age are laid out."""

    gap_m: float  # the least distance between neighbouring streets
    block_m: float  # the shortest street that joins two others
    bend: float  # typical curvature, in radians a step
    order: float  # how firmly streets line up with the main roads, 0 to 1
    dead_ends: float  # the chance that a street which reaches no other is built anyway
    frontage_m: float
    garden_m: float  # the mean distance from property line to meter


CORE = Layout(gap_m=40, block_m=60, bend=0.05, order=0.08, dead_ends=0.03, frontage_m=13, garden_m=2)
TERRACES = Layout(gap_m=46, block_m=80, bend=0.008, order=0.30, dead_ends=0.04, frontage_m=14, garden_m=3)
AVENUES = Layout(gap_m=72, block_m=130, bend=0.04, order=0.06, dead_ends=0.12, frontage_m=22, garden_m=6)
ESTATE = Layout(gap_m=72, block_m=280, bend=0.085, order=0.0, dead_ends=0.6, frontage_m=25, garden_m=8)


@dataclass(frozen=True)
class Quarter:
    """A part of the town that was built in one period and is now one DMA."""

    name: str
    centre: tuple[float, float]
    built: int
    layout: Layout
    fed_from: str | None
    prv_head_m: float | None  # the head that a PRV holds at its inlet
    target_ili: tuple[float, float, float]  # one for each of YEARS


QUARTERS = (  # each comes after the quarter that feeds it
    Quarter("Beacon Rise", (-900, 640), 1978, ESTATE, None, None, (1.58, 1.71, 1.64)),
    Quarter("Ashcombe", (80, 690), 1952, AVENUES, "Beacon Rise", None, (2.31, 3.57, 5.62)),
    Quarter("Kiln End", (-720, -40), 1932, AVENUES, "Beacon Rise", 116, (3.26, 3.08, 3.33)),
    Quarter("Old Market", (0, 30), 1894, CORE, "Ashcombe", 119, (9.24, 9.61, 9.47)),
    Quarter("Larkfield", (1080, 620), 2004, ESTATE, "Ashcombe", None, (1.22, 1.19, 1.27)),
    Quarter("Tanners Reach", (560, 60), 1910, TERRACES, "Old Market", None, (7.13, 4.86, 2.88)),
    Quarter("Weirside", (-130, -720), 1961, AVENUES, "Old Market", 110, (4.63, 4.92, 4.76)),
    Quarter("Fernlea", (720, -780), 1988, ESTATE, "Weirside", None, (2.34, 2.52, 2.41)),
)

BY_NAME = {quarter.name: quarter for quarter in QUARTERS}

# Points that each road passes through. The first road ends where the supply enters the town.
MAIN_ROADS = (
    ((0, 0), (-170, 130), (-400, 230), (-640, 470), (-960, 620), (-1230, 880), (-1450, 960)),
    ((0, 0), (210, 10), (480, 100), (800, 130), (1090, 340), (1380, 450), (1640, 700)),
    ((0, 0), (50, 190), (10, 450), (130, 760), (110, 1020), (220, 1260)),
    ((0, 0), (-30, -180), (40, -400), (-40, -660), (-260, -900), (-360, -1220)),
    ((-30, -180), (-270, -130), (-560, -170), (-860, -90), (-1150, -170), (-1420, -130)),
    ((-40, -660), (230, -690), (520, -660), (820, -790), (1080, -830), (1330, -1020)),
    ((-860, -90), (-830, 160), (-640, 470), (-400, 690), (-130, 730), (130, 760)),
    ((130, 760), (420, 690), (700, 720), (950, 570), (1090, 340)),
    ((480, 100), (550, -130), (570, -400), (520, -660)),
)
RIVER = ((-1900, -620), (-1200, -470), (-720, -520), (-330, -380), (40, -370), (400, -420), (800, -300),
         (1200, -330), (1550, -90), (2000, -60))  # fmt: skip
PARKS = ((-330, 450, 120), (560, 430, 135), (-1130, 230, 150), (240, -980, 130))  # x, y, radius
HILLS = ((-1150, 850, 620, 36), (1050, 900, 520, 20), (0, 1150, 450, 12), (500, -1300, 600, 14))  # x, y, radius, height


def curve(points: ArrayLike) -> shapely.LineString:
    """A smooth line through the points."""
    xy = np.asarray(points, dtype=float)
    along = np.r_[0, np.hypot(*np.diff(xy, axis=0).T).cumsum()]
    return shapely.LineString(CubicSpline(along, xy, bc_type="natural")(np.linspace(0, along[-1], 200)))


def elevation_m(xy: Floats) -> Floats:
    """Ground level: a valley with hills on both sides."""
    x, y = xy.T
    valley = 14 * np.tanh(shapely.distance(shapely.points(xy), curve(RIVER)) / 700)
    hills = sum(height * np.exp(-((x - hx) ** 2 + (y - hy) ** 2) / radius**2) for hx, hy, radius, height in HILLS)
    return 62 - 0.002 * x + valley + hills + 1.5 * np.sin(x / 170) * np.cos(y / 210)


def building_land() -> shapely.Geometry:
    """Where streets may go: around the quarters and along the main roads, clear of the river and the parks."""
    around = [shapely.Point(quarter.centre).buffer(450) for quarter in QUARTERS]
    along = [curve(road).buffer(105) for road in MAIN_ROADS]
    parks = [shapely.Point(x, y).buffer(radius) for x, y, radius in PARKS]
    land = shapely.union_all(around + along).buffer(120).buffer(-120)
    land = land.difference(shapely.union_all([curve(RIVER).buffer(55), *parks]))
    shapely.prepare(land)
    return land


def nearest_quarter(xy: Floats) -> Quarter:
    return min(QUARTERS, key=lambda quarter: float(np.hypot(*(xy - quarter.centre))))
