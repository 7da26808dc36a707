// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dwell/range_grid.h"

#include "kernel/dsp/interpolation.h"

#include <algorithm>

namespace gr::isac::kernel {

range_grid::range_grid(const range_profile& profile, const interval& delays, index points)
    : d_points(points), d_first(delays[0]), d_step((delays[1] - d_first) / real(points - 1))
{
    using interpolation::first_tap;
    const auto position = [&](index point) { return profile.position(delay(real(point))); };
    for (index start = 0; start < points; start += vector_width) {
        const index end = std::min(points, start + vector_width);
        const index first = first_tap(position(start));
        matrix weights(first_tap(position(end - 1)) + interpolation::taps - first, vector_width);
        for (index point = start; point < end; ++point) {
            index row = first_tap(position(point)) - first;
            for (const float weight : interpolation::weights(position(point))) {
                weights[row++][point - start] = weight;
            }
        }
        d_strips.push_back({ first, std::move(weights) });
    }
}

void range_grid::interpolate(const matrix& samples, matrix& values) const
{
    values.reshape(samples.rows(), 2 * padded_points());
    float* out = values[0];
    for (const auto& [first_sample, weights] : d_strips) {
        simd::multiply({ samples[0] + first_sample,
                         samples.columns() / 2,
                         weights[0],
                         vector_width,
                         out,
                         padded_points(),
                         2 * samples.rows(),
                         weights.rows(),
                         vector_width });
        out += vector_width;
    }
}

void range_grid::interpolate(
    index strip, const float* samples, index rows, index length, float* out) const
{
    const auto& [first_sample, weights] = d_strips[strip];
    simd::multiply({ samples + first_sample,
                     length,
                     weights[0],
                     vector_width,
                     out,
                     vector_width,
                     2 * rows,
                     weights.rows(),
                     vector_width });
}

const std::vector<float>& range_grid::array_power(const range_profile& profile)
{
    interpolate(profile.samples(), d_values);
    d_power.resize(padded_points());
    simd::column_energies(d_values[0], d_values.rows(), padded_points(), d_power.data());
    d_power.resize(d_points);
    return d_power;
}

} // namespace gr::isac::kernel
