# SPDX-License-Identifier: GPL-3.0-or-later
"""The functions that open a capture."""

from collections.abc import Mapping, Sequence

from numpy.typing import ArrayLike

from ..files import PathLike
from ..native import Complex, InputError, Pair, Parameters
from .capture import Capture
from .options import Options
from .reading import open_waveform, read_capture
from .summed import Summed
from .surveyed import Surveyed
from .transmitted import check_waveform

_LONGEST_WAVEFORM = 1 << 25  # samples, or 256 MiB, which a block holds in memory


def read_on_grid(paths: PathLike | Sequence[PathLike], options: Options) -> Capture:
    """As `read_capture`, with stored frames summed if the options ask for it, as samples are."""
    capture = read_capture(paths, options)
    asked = options.given().keys() & {"max_speed_mps", "dwell_s"}
    return Summed(capture, options) if asked and capture.grid is None else capture


def open_capture(
    paths: PathLike | Sequence[PathLike],
    *,
    sector_deg: Pair | None = None,
    range_m: Pair | None = None,
    elevation_deg: Pair | None = None,
    subcarrier_spacing_hz: float | None = None,
    carrier_hz: float | None = None,
    frame_interval_s: float | None = None,
    element_spacing_m: float | None = None,
    element_positions_m: ArrayLike | None = None,
    array: PathLike | None = None,
    circle_radius_m: float | None = None,
    axes: Sequence[str] | None = None,
    variables: Mapping[str, str] | None = None,
    conjugate: bool = False,
    waveform: PathLike | None = None,
    reference_channel: int | None = None,
    subcarriers: int | None = None,
    cyclic_prefix: int | Sequence[int] | None = None,
    sample_rate_hz: float | None = None,
    channels: int | None = None,
    datatype: str | None = None,
    delay: float | None = None,
    fallback: Parameters | None = None,
    max_speed_mps: float | None = None,
    dwell_s: float | None = None,
) -> Capture:
    """Opens a recording, to be read as frames of `[N, S]`.

    Each keyword overrides what the file says. The capture's `notes()` name all that is not used.

    Args:
        paths: one capture, several to play in a row, or a file for each channel.
        sector_deg: the least and greatest azimuth to search, in degrees.
        range_m: the least and greatest range to search, in metres.
        elevation_deg: the least and greatest elevation to search, in degrees.
        subcarrier_spacing_hz: Δf, in hertz.
        carrier_hz: the carrier frequency, in hertz. Lengths in metres and velocities need it.
        frame_interval_s: the time from one frame to the next, in seconds.
        element_spacing_m: the spacing of a uniform line, in metres. The default is half a
            wavelength.
        element_positions_m: `[N, 2]` or `[N, 3]` in metres, for any other array.
        array: a CSV file of those positions.
        circle_radius_m: the radius in metres, if the elements lie evenly on a circle.
        axes: the order of "frames", "elements" and "subcarriers" in Y.
        variables: the file's own name for an array, as in `{"Y": "rx", "x": "pilots"}`.
        conjugate: whether to take the conjugate of Y and x, as raw FMCW sweeps need.
        waveform: for time-domain samples, the file with what was transmitted.
        reference_channel: in its place, the channel that is cabled to the transmitter, from 0.
        subcarriers: S, the length of the FFT. By default it is found from what was transmitted.
        cyclic_prefix: the cyclic prefix in samples, or a list of lengths that repeats.
            By default it is found likewise.
        sample_rate_hz: the sample rate of each channel, in hertz.
        channels: the number of channels that all files hold together.
        datatype: SigMF's name for the type of the samples. Raw files are `cf32_le` by default.
        delay: the received samples before the first symbol of a target at zero range. None finds
            it from the direct path.
        fallback: parameters that fill in what neither the file nor a keyword states.
        max_speed_mps: the fastest radial speed to see. Symbols are then summed into frames.
        dwell_s: the coherent processing interval, which becomes the capture's `grid.dwell_frames`.

    Returns:
        The capture, with its first frames checked for faults.

    Raises:
        InputError: if the files cannot give a right result. It names the cause.
    """
    return Surveyed(read_on_grid(paths, Options.among(locals())))


def capture_parameters(
    paths: PathLike | Sequence[PathLike],
    *,
    sector_deg: Pair | None = None,
    range_m: Pair | None = None,
    elevation_deg: Pair | None = None,
    subcarrier_spacing_hz: float | None = None,
    carrier_hz: float | None = None,
    frame_interval_s: float | None = None,
    element_spacing_m: float | None = None,
    element_positions_m: ArrayLike | None = None,
    array: PathLike | None = None,
    circle_radius_m: float | None = None,
    axes: Sequence[str] | None = None,
    variables: Mapping[str, str] | None = None,
    conjugate: bool = False,
    waveform: PathLike | None = None,
    reference_channel: int | None = None,
    subcarriers: int | None = None,
    cyclic_prefix: int | Sequence[int] | None = None,
    sample_rate_hz: float | None = None,
    channels: int | None = None,
    datatype: str | None = None,
    delay: float | None = None,
    fallback: Parameters | None = None,
    max_speed_mps: float | None = None,
    dwell_s: float | None = None,
) -> Parameters:
    """Reads the parameters of a capture, without running the receiver on it.

    Args:
        paths: one capture, several to play in a row, or a file for each channel.
        sector_deg: the least and greatest azimuth to search, in degrees.
        range_m: the least and greatest range to search, in metres.
        elevation_deg: the least and greatest elevation to search, in degrees.
        subcarrier_spacing_hz: Δf, in hertz.
        carrier_hz: the carrier frequency, in hertz. Lengths in metres and velocities need it.
        frame_interval_s: the time from one frame to the next, in seconds.
        element_spacing_m: the spacing of a uniform line, in metres. The default is half a
            wavelength.
        element_positions_m: `[N, 2]` or `[N, 3]` in metres, for any other array.
        array: a CSV file of those positions.
        circle_radius_m: the radius in metres, if the elements lie evenly on a circle.
        axes: the order of "frames", "elements" and "subcarriers" in Y.
        variables: the file's own name for an array, as in `{"Y": "rx", "x": "pilots"}`.
        conjugate: whether to take the conjugate of Y and x, as raw FMCW sweeps need.
        waveform: for time-domain samples, the file with what was transmitted.
        reference_channel: in its place, the channel that is cabled to the transmitter, from 0.
        subcarriers: S, the length of the FFT. By default it is found from what was transmitted.
        cyclic_prefix: the cyclic prefix in samples, or a list of lengths that repeats.
            By default it is found likewise.
        sample_rate_hz: the sample rate of each channel, in hertz.
        channels: the number of channels that all files hold together.
        datatype: SigMF's name for the type of the samples. Raw files are `cf32_le` by default.
        delay: the received samples before the first symbol of a target at zero range. None finds
            it from the direct path.
        fallback: parameters that fill in what neither the file nor a keyword states.
        max_speed_mps: the fastest radial speed to see. Symbols are then summed into frames.
        dwell_s: the coherent processing interval, which becomes the capture's `grid.dwell_frames`.

    Returns:
        The parameters that `open_capture` gives for the same arguments.

    Raises:
        InputError: if the files cannot be read, or something that is needed is not stated.
    """
    capture = read_on_grid(paths, Options.among(locals()))
    capture.check_layout()
    return capture.params


def load_waveform(path: PathLike) -> Complex:
    """Reads a transmit waveform into memory.

    Args:
        path: a raw `cf32_le` file, or a recording of one channel in any other format.

    Returns:
        The complex samples, `[length]`. Integers are scaled to ±1.

    Raises:
        InputError: if it is not one channel of complex samples, or has more than 2²⁵ of them.
    """
    sent = open_waveform(path)
    check_waveform(sent)
    if sent.samples.length > _LONGEST_WAVEFORM:
        raise InputError(
            f"the transmit waveform {path} is over the limit of {_LONGEST_WAVEFORM} samples"
        )
    samples: Complex = sent.samples.read(0, sent.samples.length)[0]
    return samples
