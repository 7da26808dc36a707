# SPDX-License-Identifier: GPL-3.0-or-later
"""Calling the package from Python: signatures, errors and plots."""

import inspect
import io
from dataclasses import fields, replace

import numpy as np
import pytest
from gnuradio import isac
from gnuradio.isac.calibration_file import CalibrationFields
from gnuradio.isac.simulation.faults import FaultKeywords, RadioKeywords
from gnuradio.isac.views import plots, scan_plots
from helpers import SMALL, assert_located, assert_same
from matplotlib.image import imread

PLACES = [(20, 25), (35, -40)]


@pytest.fixture(scope="module")
def simulator():
    return isac.Simulator(SMALL, snr_db=35, targets=PLACES)


@pytest.fixture(scope="module")
def frames(simulator):
    return simulator.frames(4)


def test_a_calibration_serves_as_kappa_with_its_coupling(simulator, frames):
    calibration = isac.Calibration.given(simulator.kappa)
    found = isac.detect(frames.y, SMALL, frames.x, kappa=calibration, max_targets=2)
    assert_same(found, isac.detect(frames, SMALL, kappa=calibration.kappa, max_targets=2))
    assert_located(found, PLACES)

    coupling = (np.eye(16) + 0.4j * np.eye(16, k=1)).astype(np.complex64)
    search = isac.kernel.detector(SMALL)
    search.set_kappa(calibration.kappa)
    search.set_coupling(coupling)
    coupled = isac.detect(frames, SMALL, kappa=replace(calibration, coupling=coupling))
    assert_same(coupled, search.detect(*frames.arrays))


def test_a_calibration_from_another_carrier_warns(simulator, frames):
    with pytest.warns(UserWarning, match="another carrier"):
        isac.detect(frames, SMALL, kappa=isac.Calibration.given(simulator.kappa, carrier_hz=1e9))


def test_frames_without_sectors_take_that_of_the_parameters(simulator, frames):
    left = SMALL.replace(sector_deg=(0, 60))
    plain = isac.Frames.joined([isac.Frames.of(frames.y, frames.x)[:2]] * 2)
    assert_located(isac.detect(plain, left, kappa=simulator.kappa), PLACES[:1])
    assert isac.angle_range_map(plain, left).angles_deg[[0, -1]].tolist() == [0, 60]
    assert isac.Frames.of(frames.y, frames.x, left).sectors.tolist() == [[0, 60]]
    right = isac.Frames.of(frames.y, frames.x, (-60, 0))
    assert_located(isac.detect(right, left, kappa=simulator.kappa), PLACES[1:])


def test_detect_has_every_setting_of_the_kernel_with_its_default():
    own = inspect.signature(isac.detect).parameters
    [(_, *settings)] = isac.call_errors.signatures(isac.kernel.detector_settings.__init__)
    for name, _, default in settings:
        assert repr(own[name].default) == default or name == "misfit_db"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda y: isac.detect(y, SMALL, max_target=2), "'max_target'"),
        (lambda y: isac.detect(y, SMALL, pfa="1%"), "pfa"),
        (lambda y: isac.kernel.detector_settings(pfa="1%"), "a number for 'pfa', not '1%'"),
        (
            lambda y: isac.kernel.detector_settings(grid=100),
            "2 whole numbers or None for 'grid', not 100",
        ),
        (lambda y: isac.detect(y, SMALL, kappa="cal.json"), "for 'kappa', not 'cal.json'"),
        (lambda y: isac.calibrate(y, y[0, 0], SMALL), "'params' must be an isac.parameters"),
        (lambda y: isac.calibrate(y, SMALL, anchor=20), "2 numbers or None for 'anchor', not 20"),
        (lambda y: isac.parameters(element=4), "did you mean 'elements'?"),
        (lambda y: isac.parameters(4.5), "a whole number for 'elements', not 4.5"),
        (lambda y: isac.parameters(4, elements=4), "'elements' twice"),
        (lambda y: SMALL.replace(carrier=1e9), "did you mean 'carrier_hz'?"),
        (lambda y: isac.detector(SMALL, pfs=0.1), "pfs"),
        (lambda y: isac.self_calibrating_detector(SMALL, pfs=0.1), "'pfs'"),
        (lambda y: isac.noise(), "needs the argument 'params'"),
        (lambda y: isac.noise(y), "an isac.parameters for 'params', not an array of complex64"),
        (lambda y: isac.noise(SMALL, 1, 2, 3), "at most 3 arguments, not 4"),
        (lambda y: isac.noise(SMALL, seed=-1), "seed=-1"),
        (lambda y: isac.noise(SMALL).set_snr_db(None), "a number for 'snr_db', not None"),
        (lambda y: isac.draw_kappa("4"), "a whole number for 'elements'"),
    ],
)
def test_a_wrong_call_is_one_short_line_that_names_the_cause(frames, call, words):
    with pytest.raises(TypeError) as caught:
        call(frames.y)
    assert words in str(caught.value)
    assert "\n" not in str(caught.value)
    assert len(str(caught.value)) < 140


def test_an_option_of_the_other_method_is_refused(frames):
    with pytest.raises(isac.InputError, match="'em' takes no learning_rate"):
        isac.calibrate(frames, SMALL, learning_rate=0.1)


def test_plots_show_the_result_and_draw_themselves_in_a_notebook(simulator, frames):
    kappa = np.exp(1j * np.radians([10, -10, 40, -40]))
    figure = isac.plot_calibration(isac.Calibration.given(kappa, coupling=np.eye(4)))
    assert figure.axes[1].lines[0].get_ydata() == pytest.approx([10, -10, 40, -40], abs=1e-3)
    assert figure.axes[2].get_title("left") == "Coupling"

    found = isac.detect(frames[:1], SMALL, kappa=simulator.kappa, max_targets=2)
    figure = isac.plot_map(isac.angle_range_map(frames, SMALL, simulator.kappa), found)
    assert figure.axes[0].lines[0].get_xdata().tolist() == found["angle_deg"].tolist()
    assert imread(io.BytesIO(figure._repr_png_())).std() > 0.1


@pytest.mark.parametrize(
    "curve",
    [
        [(128, 0.021), (144, 0.02)],
        [(128, 0.03), (600, 0.004)],
        [(128, 0.05), (2000, 0.002)],
        [(128, 0.0), (256, 0.0)],
        [(16, 3), (100_000, 1e-4)],
    ],
)
def test_a_learning_curve_of_any_length_has_scales_that_can_be_read(curve):
    canvas, axes = plots.figure(1, 1, 2.8)
    scan_plots.draw_learning(axes, np.array(curve))
    canvas.draw_without_rendering()
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        ticks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
        shown = [label.get_text() for at, label in ticks if low <= at <= high]
        assert 2 <= len(set(shown) - {""}) == len(shown) <= 7


def test_typed_keywords_are_the_attributes_that_they_set():
    assert CalibrationFields.__optional_keys__ == {
        each.name for each in fields(isac.Calibration)
    } - {"kappa"}
    assert FaultKeywords.__optional_keys__ == {each.name for each in fields(isac.Faults)}
    assert RadioKeywords.__optional_keys__ == isac.kernel.radio_faults().keys()


def test_a_kappa_that_the_learner_overrides_is_warned_of(simulator):
    with pytest.warns(UserWarning, match="kappa is not used"):
        isac.self_calibrating_detector(SMALL, kappa=simulator.kappa, learning=False)
