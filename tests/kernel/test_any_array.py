# SPDX-License-Identifier: GPL-3.0-or-later
"""The search on arrays that are no ideal uniform line, against the equations in plain NumPy."""

import numpy as np
import pytest
import reference
from any_array import SHAPES, SPACING_HZ, WAVELENGTH, Array, S, cramer_rao, rms, turned
from gnuradio import isac
from gnuradio.isac import arrays

every_shape = pytest.mark.parametrize("shape", SHAPES)


@every_shape
def test_the_peak_is_the_highest_that_the_equations_have(shape):
    array = Array(shape)
    y = array.noise(12)
    y[:4] += array.echo(np.array([15, 40, 77, 118]), np.array([-80, -3, 30, 61]), 20.0, 16)
    found = array.detect(y, pfa=1)
    for frame, row in zip(y, found, strict=True):
        place = row["range_m"], row["angle_deg"], np.nan_to_num(row["elevation_deg"])
        assert row["peak"] == pytest.approx(array.power(frame, *place), rel=1e-3)
        assert row["peak"] >= array.highest_peak(frame) * (1 - 1e-3)


@every_shape
def test_a_lesser_peak_of_noise_is_seldom_taken_for_the_highest(shape):
    array = Array(shape)
    y = array.noise(500)
    on_a_fine_grid = array.detect(y, pfa=1, refine=False, grid=(150, 150))
    assert (array.detect(y, pfa=1)["peak"] < 0.999 * on_a_fine_grid["peak"]).sum() <= 2


@pytest.mark.parametrize("shape", ["circle", "sparse", "line"])
def test_the_map_and_the_unrefined_peak_are_the_equations_on_the_grid(shape, vector_target):
    array, grid = Array(shape), (41, 37)
    y = array.noise(6)
    maps = np.empty((6, *grid), "f4")
    found = array.detector(pfa=1, grid=grid, refine=False).detect(*array.arrays(y), maps=maps)
    angles = np.linspace(*array.params.sector_deg, grid[0])
    expected = array.power(y, np.linspace(*array.params.range_m, grid[1]), angles)
    np.testing.assert_allclose(maps, expected, atol=1e-3 * expected.max())
    np.testing.assert_allclose(found["peak"], expected.max(axis=(1, 2)), rtol=1e-3)


def test_a_panels_unrefined_peak_is_the_highest_on_its_grid():
    array = Array("panel")
    y = array.noise(100)
    y[::2] += array.echo(np.linspace(10, 120, 50), np.linspace(-80, 80, 50), 30.0, 15)
    found = array.detect(y, pfa=1, grid=(21, 70), refine=False)
    elevations = np.linspace(-90, 90, 26)  # four to a resolution cell
    azimuths, elevations = (
        each.ravel() for each in np.meshgrid(np.linspace(-90, 90, 21), elevations)
    )
    expected = array.power(y, np.linspace(10, 120, 70), azimuths, elevations)
    np.testing.assert_allclose(found["peak"], expected.max(axis=(1, 2)), rtol=1e-3)


@pytest.mark.parametrize(
    ("shape", "about", "settings"),
    [
        *((shape, {}, {}) for shape in SHAPES),
        ("circle", {"sector_deg": (100, 160), "coupled": True}, {}),
        ("circle", {"elevation_deg": (-60, 60)}, {}),
        ("panel", {"sector_deg": (-40, 20), "elevation_deg": (-10, 30)}, {"max_targets": 3}),
        ("circle", {}, {"integrate": 8, "remove_clutter": True, "range_taper": "hann"}),
    ],
)
@pytest.mark.statistical
def test_pfa_holds(shape, about, settings):
    """A quarter of 400 alarms is five standard deviations."""
    array, searches, pfa = Array(shape, **about), 8000, 0.05
    search = array.detector(pfa=pfa, **settings)
    frames = 1000 * settings.get("integrate", 1)
    alarms = sum(len(search.detect(*array.arrays(array.noise(frames)))) for _ in range(8))
    assert alarms == pytest.approx(searches * pfa, rel=0.25)


@every_shape
@pytest.mark.parametrize("integrate", [1, 4])
def test_errors_meet_the_cramer_rao_bound_and_are_as_stated(shape, integrate):
    """1 dB is six standard deviations of the r.m.s. of 1,200 errors."""
    array, searches = Array(shape), 1200
    azimuth = 179.8 if array.params.sector_deg[1] == 180 else 35
    truth = np.array([71.3, azimuth, 25][: 2 + array.has_height])
    echo = array.echo(*truth, snr_db=25 - 10 * np.log10(integrate))
    found = array.detect(echo + array.noise(searches * integrate), integrate=integrate)
    assert len(found) == searches
    assert np.isfinite(found["elevation_deg"]).all() == array.has_height
    names = [("range_m", "range_error_m"), ("angle_deg", "angle_error_deg")]
    names += [("elevation_deg", "elevation_error_deg")] * array.has_height
    for (name, stated), true, bound in zip(names, truth, cramer_rao(array, truth, 25), strict=True):
        assert abs(20 * np.log10(rms(turned(found[name] - true)) / bound)) < 1
        assert rms(found[stated]) == pytest.approx(bound, rel=0.1)
    assert abs(found["angle_deg"]).max() <= 180
    ground = found["range_m"] * np.cos(np.radians(np.nan_to_num(found["elevation_deg"])))
    place = ground * np.exp(1j * np.radians(found["angle_deg"]))
    np.testing.assert_allclose(found["x_m"] + 1j * found["y_m"], place)


@pytest.mark.parametrize("shape", ["circle", "panel", "solid"])
def test_a_clean_echo_is_found_from_every_direction(shape):
    array = Array(shape, coupled=True)
    azimuths = array.rng.uniform(*array.params.sector_deg, 300)
    elevations = array.rng.uniform(-90, 90, 300) * array.has_height
    response = array.response(azimuths, elevations)
    y = 2j * response[..., None] * reference.b(50.0, S, SPACING_HZ)
    found = array.detect(y + 1e-3 * array.noise(300))
    fitted = array.response(found["angle_deg"], np.nan_to_num(found["elevation_deg"]))
    np.testing.assert_allclose(found["gamma"][:, None] * fitted, 2j * response, atol=0.02)


@every_shape
@pytest.mark.parametrize("integrate", [1, 16])
def test_several_targets_are_each_found_once(shape, integrate):
    array, searches = Array(shape), 60
    truth = [(40, -50, 10, 45), (41, 40, -20, 38), (80, 10, 30, 27)]
    dopplers = np.exp(2j * np.pi * np.outer(np.arange(searches * integrate), [0.2, 0.21, -0.3]))
    echoes = [array.echo(*each[:3], each[3] - 10 * np.log10(integrate)) for each in truth]
    y = np.tensordot(dopplers, echoes, 1) + array.noise(searches * integrate)
    if integrate > 1:
        y += array.echo(60, 0, 0, 50)
    found = array.detect(
        y, max_targets=6, pfa=1e-4, integrate=integrate, remove_clutter=integrate > 1
    )
    assert 3 * searches <= len(found) <= 3 * searches + 1
    for range_m, azimuth, *_ in truth:
        near = (abs(found["range_m"] - range_m) < 0.7) & (abs(found["angle_deg"] - azimuth) < 6)
        assert near.sum() == searches


@pytest.mark.parametrize("shape", ["circle", "panel", "line"])
@pytest.mark.statistical
def test_an_interferer_neither_raises_pfa_nor_moves_a_target(shape):
    array = Array(shape)

    def noise(frames):
        jammer = 10 * reference.gaussian(array.rng, frames, 1, S) * array.steering(-20)[:, None]
        return array.noise(frames) + jammer

    search = array.detector(pfa=0.05, max_targets=2)
    search.detect(*array.arrays(noise(300)))
    alarms = len(search.detect(*array.arrays(noise(6000))))
    assert alarms == pytest.approx(300, rel=0.25)
    echo = array.echo(60, 25, 0, 35)
    found = search.detect(*array.arrays(noise(400) + echo))
    found = found[found["snr_db"] > 20]
    assert len(found) == 400
    assert found["angle_deg"].mean() == pytest.approx(25, abs=4 * found["angle_deg"].std() / 20)
    assert found["peak"].mean() == pytest.approx(array.power(echo, 60, 25), rel=0.02)


def test_of_two_mirror_images_the_one_in_front_is_reported():
    tilt = np.radians(15)
    turn = np.array([[np.cos(tilt), 0, np.sin(tilt)], [0, 1, 0], [-np.sin(tilt), 0, np.cos(tilt)]])
    array = Array("panel")
    array.positions = array.positions @ turn.T
    array.params = array.params.replace(
        element_positions_m=array.positions * WAVELENGTH, sector_deg=None
    )
    azimuths = np.linspace(-50, 50, 40)
    found = array.detect(array.echo(50, azimuths, -10.0, 50) + array.noise(40))
    np.testing.assert_allclose(found["angle_deg"], azimuths, atol=0.5)


@pytest.mark.parametrize("integrate", [1, 8])
def test_each_frame_has_its_own_sector_and_threads_change_nothing(integrate):
    array = Array("solid", coupled=True)
    y, x, sectors = array.arrays(array.noise(96))
    sectors[:, 0] = np.repeat(array.rng.uniform(-180, 100, 12), 8)
    sectors[:, 1] = sectors[:, 0] + 70
    one, three = (
        array.detector(pfa=1, integrate=integrate, threads=threads).detect(y, x, sectors)
        for threads in (1, 3)
    )
    assert one.tobytes() == three.tobytes()
    left, right = sectors[one["frame"]].T
    assert ((left <= one["angle_deg"]) & (one["angle_deg"] <= right)).all()


@pytest.mark.parametrize("shape", ["circle", "panel"])
def test_the_view_and_the_posterior_mean_show_the_target(shape):
    array = Array(shape, coupled=True)
    azimuth = 0.8 * array.params.sector_deg[0]
    search = array.detector(posterior_mean=True)
    search.request_view()
    (row,) = search.detect(*array.arrays(array.echo(50, azimuth, 20.0, 40) + array.noise(1)))
    view = search.take_view()
    angle, _ = np.unravel_index(view.range_angle.argmax(), view.range_angle.shape)
    assert np.linspace(*view.sector_deg, len(view.range_angle))[angle] == pytest.approx(
        azimuth, abs=12
    )
    assert 10 * np.log10(view.range_angle.max()) == pytest.approx(row["snr_db"], abs=1)
    assert row["angle_deg"] == pytest.approx(azimuth, abs=2)


@pytest.mark.parametrize("positions", [arrays.line(4, 0.025), arrays.circle(5, 0.02)])
@pytest.mark.parametrize("integrate", [1, 4])
def test_a_delay_just_under_zero_is_near_zero(positions, integrate):
    params = isac.parameters(len(positions), S, SPACING_HZ, 6e9, element_positions_m=positions)
    params = params.replace(range_m=(0, params.unambiguous_range_m))
    y = np.outer(arrays.steering(params, 20), reference.b(-1.0, S, SPACING_HZ))
    y = y + 0.01 * reference.gaussian(np.random.default_rng(0), integrate, *y.shape)
    (row,) = isac.detect(y, params, integrate=integrate, max_targets=3, pfa=1e-4)
    assert row["range_m"] == pytest.approx(-0.5, abs=0.55)
