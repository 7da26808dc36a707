// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/false_alarm.h"
#include <gnuradio/isac/kernel/detector.h>

namespace gr::isac::kernel {

/*!
 * Writes a taper t of this \p kind, from the first of \p in_use that is positive to the last.
 *
 * It is scaled to Σt² = Σt, which makes that sum the number of independent samples it keeps.
 */
template <typename Value>
void lay_taper(taper kind, const std::vector<Value>& in_use, std::vector<float>& out)
{
    out.assign(in_use.size(), 1);
    if (kind == taper::none) {
        return;
    }
    const auto used = [](Value value) { return value > 0; };
    const index first = std::find_if(in_use.begin(), in_use.end(), used) - in_use.begin();
    const index end = in_use.rend() - std::find_if(in_use.rbegin(), in_use.rend(), used);
    // t = mean − cos(φ)/2 + second·cos(2φ)
    constexpr double of_blackman = 0.08;
    const double second = kind == taper::blackman ? of_blackman : 0;
    const double mean = 0.5 - second;
    const double scale = mean / (square(mean) + (0.25 + square(second)) / 2);
    for (index i = first; i < end; ++i) {
        const double cosine = std::cos(2 * pi * real(i - first + 1) / real(end - first + 1));
        out[i] =
            static_cast<float>(scale * (mean - cosine / 2 + second * (2 * square(cosine) - 1)));
    }
}

//! The share of a peak's power in its highest sidelobe so many untapered \p cells away.
inline double sidelobe_envelope(taper kind, double cells)
{
    if (kind == taper::none) {
        return sidelobe_envelope(cells);
    }
    // Hann's transform is sinc(c) / (1 − c²). Blackman's lies under that of a Hann window
    // two thirds as long.
    constexpr double blackman_widening = 1.5;
    constexpr double main_lobe = 1.3; // cells: nearer than this, the envelope has a pole
    const double scaled = kind == taper::blackman ? cells / blackman_widening : cells;
    return std::abs(scaled) < main_lobe ? 1
                                        : sidelobe_envelope(scaled) / square(square(scaled) - 1);
}

} // namespace gr::isac::kernel
