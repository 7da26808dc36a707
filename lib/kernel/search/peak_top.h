// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The shape of a peak's top along one axis. An axis is described by the variance of the numbers
// of its elements, subcarriers or frames, and places on it are in cycles.

#include "kernel/dsp/maths.h"

#include <algorithm>

namespace gr::isac::kernel {

//! The share of its power that a peak has half a \p step from its top.
inline double axis_scallop(double variance, double step)
{
    return std::exp(-variance * square(pi * step));
}

struct rise {
    double offset; //!< in steps
    double factor;
};

//! The top of a peak from three powers half a cell apart, by a parabola through their logarithms.
inline rise top_between(double before, double middle, double after)
{
    // A quarter of a cell from its top, a peak has 1/1.23 of its power. This leaves a little more.
    constexpr double most_rise = 1.3;
    if (!(before > 0 && middle > 0 && after > 0)) {
        return { 0, most_rise };
    }
    const double left = std::log(before / middle);
    const double right = std::log(after / middle);
    const double offset = std::clamp(parabola_peak(left, 0, right), -0.5, 0.5);
    const double height = offset * (right - left) / 2 + square(offset) * (left + right) / 2;
    return { offset, std::min(std::exp(height), most_rise) };
}

/*!
 * The standard error of a top's place.
 *
 * A peak's slope has noise in proportion to the spread of the noise's weights, and its curvature
 * is the spread of the signal's. Without a taper they are equal, and this is the Cramér-Rao bound.
 */
inline double peak_error(double inverse_snr, double noise_spread, double signal_spread)
{
    return std::sqrt(inverse_snr * noise_spread / 2) / (2 * pi * signal_spread);
}

} // namespace gr::isac::kernel
