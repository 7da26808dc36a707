// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The shape of a peak, and what the fits of peaks share.
//
// An axis is described by the variance σ² of the numbers of its elements, subcarriers or frames.
// At Δ cycles from a peak, the power is about exp(−σ²·(2π·Δ)²) of the peak's. L equal weights have
// σ² = L²/12, so a cycle holds √(12·σ²) resolution cells, and a move of c cells takes (π·c)²/3.

#include "kernel/dsp/maths.h"

#include <algorithm>

namespace gr::isac::kernel {

// Newton's method on a peak, in cells. The longest step stays on the main lobe. After one shorter
// than the last, the error is of the order of its square.
inline constexpr double longest_step = 1.0 / 3;
inline constexpr double last_step = 2e-3;
// An error of this energy, in units of the noise, changes no decision.
inline constexpr double negligible_error = 0.05;
// Single precision holds nothing this far under the highest power.
inline constexpr double precision_floor = 1e-12;

//! The scalloping loss of a grid: the share of a peak's power that is left half a \p step away.
inline double axis_scallop(double variance, double step)
{
    return std::exp(-variance * square(pi * step));
}

struct interpolated_peak {
    double offset; //!< from the middle point, in steps
    double factor; //!< its power over the middle point's
};

//! The peak between three powers half a cell apart, by a parabola through their logarithms.
inline interpolated_peak interpolate_peak(double before, double middle, double after)
{
    // The peak is within a quarter of a cell, so it is at most 1.23 times as high, plus a margin.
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
 * The standard error of a peak's place, in cycles.
 *
 * Noise tilts log(power) at the true place by a slope of variance 2·(2π)²·σn²/SNR, and the echo
 * curves it by −2·(2π)²·σs². The peak moves by the ratio of the two. σs² is the \p signal_spread,
 * under the weights of the fit, and σn² is the \p noise_spread, which has the taper once more.
 * Without a taper they are equal, and this is the Cramér-Rao bound.
 */
inline double peak_error(double inverse_snr, double noise_spread, double signal_spread)
{
    return std::sqrt(inverse_snr * noise_spread / 2) / (2 * pi * signal_spread);
}

//! σ² of an axis of this \p length, whose position i has the weight(i).
template <typename Weight>
double axis_variance(index length, const Weight& weight)
{
    std::array<double, 3> sums{};
    for (index i = 0; i < length; ++i) {
        const double share = weight(i);
        const double place = centred(i, length);
        sums = { sums[0] + share, sums[1] + share * place, sums[2] + share * place * place };
    }
    return std::max(0.0, sums[2] / sums[0] - square(sums[1] / sums[0]));
}

} // namespace gr::isac::kernel
