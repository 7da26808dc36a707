// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/power_map.h"

#include "kernel/dsp/interpolation.h"

#include <algorithm>

namespace gr::isac::kernel {

void power_map::compute(const beam_bank& beams,
                        const std::vector<double>& frequencies,
                        const range_grid& ranges)
{
    ranges.interpolate(beams.beams(), d_beams_on_grid);
    d_ranges = ranges.points();
    d_power.reshape(count(frequencies), ranges.padded_points());
    d_row_maxima.resize(frequencies.size());
    d_weights.resize(frequencies.size());
    const auto first_beam = [&](index angle) {
        return interpolation::first_tap(beams.position(frequencies[angle]));
    };
    // Neighbouring angles draw on the same beams, which are then loaded once.
    for (index start = 0, end = 0; start < angles(); start = end) {
        const index beam = first_beam(start);
        for (; end < angles() && first_beam(end) == beam; ++end) {
            d_weights[end] = interpolation::weights(beams.position(frequencies[end]));
        }
        simd::blend_powers(d_beams_on_grid[beam],
                           &d_weights[start],
                           end - start,
                           d_power.columns(),
                           d_power[start],
                           &d_row_maxima[start]);
    }
}

power_map::cell power_map::highest() const
{
    const index angle =
        std::max_element(d_row_maxima.begin(), d_row_maxima.end()) - d_row_maxima.begin();
    const float* row = d_power[angle];
    const index range = std::max_element(row, row + d_ranges) - row;
    return { angle, range, row[range] };
}

power_map::cell power_map::highest_at(index range) const
{
    cell best{ 0, range, d_power[0][range] };
    for (index angle = 1; angle < angles(); ++angle) {
        if (d_power[angle][range] > best.power) {
            best = { angle, range, d_power[angle][range] };
        }
    }
    return best;
}

const std::vector<float>& power_map::ridge()
{
    d_ridge.resize(d_power.columns());
    simd::column_maxima(d_power[0], angles(), d_power.columns(), d_ridge.data());
    d_ridge.resize(d_ranges);
    return d_ridge;
}

bool power_map::is_peak(index angle, index range) const
{
    for (index i = std::max<index>(angle - 1, 0); i < std::min(angle + 2, angles()); ++i) {
        for (index j = std::max<index>(range - 1, 0); j < std::min(range + 2, d_ranges); ++j) {
            if (d_power[i][j] > d_power[angle][range]) {
                return false;
            }
        }
    }
    return true;
}

const std::vector<power_map::cell>& power_map::peaks(float lowest)
{
    constexpr index most = 16; // each costs a fit, and a flat map has any number of them
    d_peaks.clear();
    for (index angle = 0; angle < angles(); ++angle) {
        if (d_row_maxima[angle] < lowest) {
            continue;
        }
        for (index range = 0; range < d_ranges; ++range) {
            if (d_power[angle][range] >= lowest && is_peak(angle, range)) {
                d_peaks.push_back({ angle, range, d_power[angle][range] });
            }
        }
    }
    if (count(d_peaks) > most) {
        std::nth_element(d_peaks.begin(),
                         d_peaks.begin() + most,
                         d_peaks.end(),
                         [](const cell& a, const cell& b) { return a.power > b.power; });
        d_peaks.resize(most);
    }
    return d_peaks;
}

} // namespace gr::isac::kernel
