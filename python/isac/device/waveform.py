# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radio sends."""

import numpy as np
from numpy.typing import ArrayLike

from ..native import Complex, InputError, Parameters
from ..simulation import make_waveform

RMS = 0.2  # of full scale, which leaves 14 dB for the peaks of OFDM
_GUARD = 0.09  # of the band at each edge, where a radio's filters fall off


def unused_subcarriers(subcarriers: int) -> list[int]:
    """The guard bands, and the subcarrier at which the oscillator leaks."""
    guard = round(_GUARD * subcarriers)
    return [*range(guard + 1), subcarriers // 2, *range(subcarriers - guard, subcarriers)]


def sounding_loop(params: Parameters) -> Complex:
    """Makes a loop that is ready to send: random QPSK with guard bands and an empty centre.

    Args:
        params: The waveform, of which S and the cyclic prefix are used.

    Returns:
        Complex64 `[16·symbol_length]`, at 0.2 of full scale. It is the same each time.
    """
    loop = make_waveform(params, unused=unused_subcarriers(params.subcarriers))
    scaled: Complex = loop * np.float32(RMS / np.sqrt(np.mean(abs(loop) ** 2)))
    return scaled


def checked_loop(waveform: ArrayLike) -> Complex:
    """A converter clips or wraps what lies past full scale, which splatters outside the band."""
    loop = np.ascontiguousarray(waveform, np.complex64)
    if loop.ndim != 1 or not loop.any() or not np.isfinite(loop).all():
        raise InputError("the waveform to send must be one row of finite samples, not all zero")
    if (peak := abs(loop.view(np.float32)).max()) > 1:
        raise InputError(
            f"the waveform to send reaches {peak:.3g} times full scale: scale it to within ±1"
        )
    return loop
