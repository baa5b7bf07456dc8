"""Lines, surfaces, spacings and bins, against closed forms."""

import numpy as np
import pytest

from tests.support.files import noise
from uspjob.formats.traces.block import Block
from uspjob.formats.traces.layout import Layout
from uspjob.formats.traces.line import LineHeader
from uspjob.programs.cmpbin.binning import Binning, conversion_share
from uspjob.seismic.bins.bin_centres import centres_in
from uspjob.seismic.bins.bin_grid import BinGrid
from uspjob.seismic.survey import sections, spread, station_lines, stations
from uspjob.seismic.survey.elevations import Elevations, is_null
from uspjob.seismic.survey.surface import Scattered, Surface
from uspjob.seismic.survey.track import Track, smooth_profile


def plane(points):
    return np.stack([np.real(points), np.imag(points)], axis=-1)


def test_positions_on_an_arc_are_its_lengths_and_go_straight_on_beyond_it():
    def on_arc(angles, radius=2000):
        return plane(5000 + 7000j + radius * np.exp(1j * (np.pi / 2 - np.asarray(angles))))

    points = on_arc(np.linspace(-0.6, 0.6, 800))
    track = Track.through(points).bent_to(points, 20)
    along, across = track.locate(on_arc([-0.45, 0.1, 0.5], 2150))
    assert np.allclose(np.diff(along), [1100, 800], atol=1) and np.allclose(across, 150, atol=0.3)
    assert np.allclose(track.points(along), on_arc([-0.45, 0.1, 0.5]), atol=1)
    for end, side in ((0, -1), (-1, 1)):
        beyond = points[end] + 300 * side * np.array([np.cos(0.6), -side * np.sin(0.6)])
        assert np.hypot(*(track.points(track.along(points[[end]]) + 300 * side)[0] - beyond)) < 8


def test_a_smooth_profile_keeps_a_slope_and_damps_a_wave_as_a_gaussian_does():
    x = np.arange(400.0)
    assert np.allclose(smooth_profile(x[20:-20], 3 + x[20:-20] / 4, x, 4), 3 + x / 4, atol=1e-3)
    found = smooth_profile(x, np.cos(x / 5), x, 4)
    assert np.allclose(found[30:-30], np.exp(-((4 / 5) ** 2) / 2) * np.cos(x / 5)[30:-30], atol=1e-3)


def test_a_surface_keeps_a_plane_up_to_its_corners_and_damps_a_wave():
    points = np.random.default_rng(1).uniform(0, 1, (40_000, 2)) * (3000, 1500)
    points = points[points[:, 1] < 700 + points[:, 0] / 2]
    tilted = 100 + points @ (0.02, -0.05)
    assert np.abs(Surface.through(points, tilted, 150).at(points) - tilted).max() < 1
    inner = np.stack([np.linspace(1500, 2400, 30), np.full(30, 700)], axis=1)
    found = Surface.through(points, np.cos(points[:, 0] / 200), 150).at(inner)
    assert np.abs(found - np.exp(-((150 / 200) ** 2) / 2) * np.cos(inner[:, 0] / 200)).max() < 0.015


def test_scattered_values_are_means_at_their_points_and_linear_between():
    known = Scattered.of(plane([0, 0, 10, 30]), np.array([1.0, 3, 6, 0]))
    assert np.allclose(known.at(plane([0, 2.5, 25])), [2, 3, 1.5])


def test_spacings_are_round_where_that_strays_too_little_to_tell():
    assert [sections.round_spacing(12.496, steps) for steps in (100, 1000)] == [12.5, 12.496]
    assert sections.round_spacing(0.2604, 5) == 0.26
    found = sections.even_stations(np.rint(100.25 + 12.5 * np.arange(80)), 0, None)
    assert found[:3] == (100.25, 12.5, 80) and (found.last, found.length) == (1087.75, 987.5)
    assert spread.usual_step(np.array([33, 34, 33, 100, 34, 33, 34, 2.0]), 3000) == 33.5
    assert spread.phase_of(3 + 20.0 * np.arange(9), 20) == pytest.approx((3, 1))


@pytest.mark.parametrize("bearing", [0, 25, 90, 160])
def test_receiver_lines_and_the_bins_across_them(bearing):
    turn = np.exp(1j * np.radians(90 - bearing))
    receivers = np.add.outer(30 * np.arange(20), 180j * np.arange(4)).ravel()
    direction, spacing = station_lines.receiver_lines(plane(receivers * turn).round(2), np.zeros(80, int), 1)
    assert np.allclose(direction, plane(turn), atol=1e-4) and spacing == 30
    sources, across = (each.ravel() for each in np.meshgrid(20 + 60.0 * np.arange(9), 180.0 * np.arange(4)))
    assert [station_lines.line_spacing(sources, across, share, 15) for share in (1 / 2, 2 / 3)] == [30, 20]


def test_a_square_mesh_of_receivers_has_either_axis():
    receivers = np.add.outer(np.arange(12), 1j * np.arange(12)).ravel() * 25 * np.exp(0.3j)
    direction, spacing = station_lines.receiver_lines(plane(receivers), np.zeros(144, int), 1)
    assert np.allclose(direction, plane(np.exp(0.3j))) and spacing == 25


def test_points_within_the_tolerance_are_one_station_and_a_drifting_source_is_its_middle():
    numbers = stations.station_numbers(plane([0, 0.9, 3, 3 + 0.9j, 7]), 1)
    assert (np.diff(numbers) != 0).tolist() == [False, True, False, True]
    found = stations.steadied(np.array([1, 1, 2, 2]), plane([100, 118, 200, 222]), 1000)
    assert np.array_equal(found, plane([109, 109, 200, 222]))
    assert [stations.tolerance_for(reach) for reach in (40, 4000)] == [0.1, 2]


def test_records_that_are_no_shots_are_ignored():
    places = np.arange(24) % 3
    assert stations.shot_numbers(np.arange(24) // 12, places).max() == 5
    assert np.array_equal(stations.shot_numbers(np.arange(24) // 2, places), places)


@pytest.mark.parametrize("aside, is_area", [(0, False), (8, False), (50, True)])
def test_receivers_that_zigzag_make_an_area(aside, is_area):
    receivers = plane(10.0 * np.arange(300) + 1j * aside * (np.arange(300) % 2))
    sources = np.zeros_like(receivers)
    assert spread.is_area(sources, receivers, np.zeros(300, int), spread.course_of(sources, receivers, 0)) == is_area


@pytest.mark.parametrize("height, is_missing", [(1240, False), (1300, True), (999, False), (0, True)])
def test_an_elevation_is_missing_beyond_a_quarter_of_the_reach(height, is_missing):
    heights = 1010 + np.abs(noise(2, 50)).astype(float)
    heights[1, 7] = height
    judged = Elevations.judging(heights, noise(2, 50, 2), 1000, False)
    assert judged.is_missing(heights).sum() == judged.is_missing(heights)[1, 7] == is_missing
    assert is_null(np.array([-999.25, 327.67, 0, 99, 1000])).tolist() == [True, True, True, False, False]


def test_bins_at_the_point_of_conversion():
    track = Track.on_bearing(np.array([100.0, 0]), 0)
    sources, receivers = plane([100 + 0j, 130 + 30j]), plane([100 + 93j, 40 + 123j])
    binning = Binning.through(sources, receivers, conversion_share(2), track, 10, 5)
    assert np.allclose(binning.centres(binning.places(sources, receivers)), plane([100 + 62j, 70 + 92j]))
    cut = binning.cut_to(binning.places(sources, receivers)[0], np.array([4, 7]))
    assert cut.places(sources, receivers).tolist() == [[0, 0], [3, 6]]


def test_a_grid_travels_in_the_line_header():
    grid = BinGrid(10, 20, 30, 12.5, 25, 8, 4)
    line = grid.in_line(LineHeader({}))
    assert BinGrid.of(line) == grid and line.get("Dx1000") == 12_500
    along = np.exp(1j * np.radians(60))
    assert np.allclose(grid.centres(np.array([3]), np.array([5])), plane(10 + 20j + along * (50 + 50j)))


def test_a_trace_without_a_bin_centre_has_its_midpoint():
    words = {"SrPtXC": [10, 10], "RcPtXC": [30, 50], "RcPtYC": [8, 8], "CDPBCX": [0, 33]}
    block = Block(Layout("usp", ">", 1), 0, np.zeros((2, 256), np.uint8), np.zeros((2, 1), np.float32))
    assert centres_in(block.edited(**{name: np.array(each) for name, each in words.items()})).tolist() == [
        [20, 4],
        [33, 0],
    ]


def test_a_section_on_an_arc_keeps_its_spacing_along_it():
    points = plane(3000 * np.exp(1j * np.arange(200) * 20 / 3000))
    assert np.allclose(np.diff(sections.track_along(points).along(points)), 20, atol=0.1)


def test_rows_of_sources_less_than_a_bin_apart_are_told_apart():
    sources, receivers = (each.ravel() for each in np.meshgrid(12.0 * np.arange(20), 120.0 * np.arange(4)))
    assert station_lines.line_spacing(sources, receivers, 1 / 2, 15) == 6


def test_a_few_points_that_drift_and_repeat_are_one_station():
    assert stations.station_numbers(plane([0, 0, 0.9, 0.9, 5, 5]), 1).tolist() == [0, 0, 0, 0, 1, 1]


def test_a_floating_datum_keeps_the_slope_of_a_line_up_to_its_ends():
    points = plane(30.0 * np.arange(100))
    assert np.abs(Surface.through(points, points[:, 0] / 20, 150).at(points) - points[:, 0] / 20).max() < 0.02


def test_a_line_shorter_than_two_sigmas_is_not_bent():
    points = plane(100 * np.exp(1j * np.linspace(0, 2, 50)))
    assert [Track.through(points).bent_to(points, sigma).knots is None for sigma in (30, 100)] == [False, True]
