# SPDX-License-Identifier: GPL-3.0-or-later
"""The functions that open a capture."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..files import PathLike
from ..native import Complex, InputError, Pair, Parameters
from .capture import Capture
from .options import Options
from .reading import open_waveform, read_capture
from .summed import Summed
from .surveyed import Surveyed
from .transmitted import check_waveform, common_length, read_looped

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
    waveform: PathLike | Sequence[PathLike] | None = None,
    reference_channel: int | Sequence[int] | None = None,
    subcarriers: int | None = None,
    cyclic_prefix: int | Sequence[int] | None = None,
    sample_rate_hz: float | None = None,
    channels: int | None = None,
    datatype: str | None = None,
    delay: float | None = None,
    fallback: Parameters | None = None,
    max_speed_mps: float | None = None,
    dwell_s: float | None = None,
    transmitter_m: Sequence[float] | None = None,
    tx_spacing_m: float | None = None,
    tx_positions_m: ArrayLike | None = None,
    tx_array: PathLike | None = None,
    transmitters: int | None = None,
) -> Capture:
    """Opens a recording, to be read as frames of `[N, S]`, or `[M·N, S]` with M transmitters.

    The channels, the spacing and the positions are those of the receivers. Each keyword overrides
    what the file says. The capture's `notes()` name all that is not used.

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
        waveform: for time-domain samples, the file with what was transmitted, or a list with one
            for each transmitter.
        reference_channel: in its place, the channel that is cabled to the transmitter, from 0, or
            a list of them.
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
        transmitter_m: the transmitter's x, y and perhaps z in metres, if it stands apart from the
            array.
        tx_spacing_m: the spacing in metres of several transmitters along the receivers' line. The
            default is N spacings, so that all pairs form one line.
        tx_positions_m: `[M, 2]` or `[M, 3]` in metres, for transmitters at any other places.
        tx_array: a CSV file of those positions.
        transmitters: for stored frames, M. Row m·N + i of Y is transmitter m with receiver i.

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
    waveform: PathLike | Sequence[PathLike] | None = None,
    reference_channel: int | Sequence[int] | None = None,
    subcarriers: int | None = None,
    cyclic_prefix: int | Sequence[int] | None = None,
    sample_rate_hz: float | None = None,
    channels: int | None = None,
    datatype: str | None = None,
    delay: float | None = None,
    fallback: Parameters | None = None,
    max_speed_mps: float | None = None,
    dwell_s: float | None = None,
    transmitter_m: Sequence[float] | None = None,
    tx_spacing_m: float | None = None,
    tx_positions_m: ArrayLike | None = None,
    tx_array: PathLike | None = None,
    transmitters: int | None = None,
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
        waveform: for time-domain samples, the file with what was transmitted, or a list with one
            for each transmitter.
        reference_channel: in its place, the channel that is cabled to the transmitter, from 0, or
            a list of them.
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
        transmitter_m: the transmitter's x, y and perhaps z in metres, if it stands apart from the
            array.
        tx_spacing_m: the spacing in metres of several transmitters along the receivers' line. The
            default is N spacings, so that all pairs form one line.
        tx_positions_m: `[M, 2]` or `[M, 3]` in metres, for transmitters at any other places.
        tx_array: a CSV file of those positions.
        transmitters: for stored frames, M. Row m·N + i of Y is transmitter m with receiver i.

    Returns:
        The parameters that `open_capture` gives for the same arguments.

    Raises:
        InputError: if the files cannot be read, or something that is needed is not stated.
    """
    capture = read_on_grid(paths, Options.among(locals()))
    capture.check_layout()
    return capture.params


def load_waveform(path: PathLike | Sequence[PathLike]) -> Complex:
    """Reads a transmit waveform into memory.

    Args:
        path: a raw `cf32_le` file, or a recording of one channel in any other format; or a list
            with one for each transmitter.

    Returns:
        The complex samples, `[length]`, or `[M, length]` for several transmitters. A loop that is
        shorter than the others is repeated. Integers are scaled to ±1.

    Raises:
        InputError: if it is not one channel of complex samples, or has more than 2²⁵ of them.
    """
    files = [open_waveform(each) for each in Options(waveform=path).waveforms]
    if not files:
        raise InputError("no transmit waveform is named")
    for each in files:
        check_waveform(each)
    length = common_length([each.samples.length for each in files])
    if length > _LONGEST_WAVEFORM:
        raise InputError(
            f"the transmit waveform {path} is over the limit of {_LONGEST_WAVEFORM} samples"
        )
    rows: list[Complex] = [read_looped(each.samples, 0, length)[0] for each in files]
    return np.stack(rows) if len(rows) > 1 else rows[0]
