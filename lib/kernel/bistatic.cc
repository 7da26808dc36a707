// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/maths.h"
#include <gnuradio/isac/kernel/array_geometry.h>
#include <gnuradio/isac/kernel/bistatic.h>
#include <gnuradio/isac/kernel/pairs.h>

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Lets a range limit that was rounded, or worked out with c = 3e8, count as the default.
constexpr double same_limit = 0.001;

double length(const vector3& v) { return std::hypot(v[0], v[1], v[2]); }

vector3 source_of(const parameters& params) { return params.transmitter_m.value_or(vector3{}); }

bool stands_apart(const parameters& params) { return length(source_of(params)) > 0; }

double range_of(double path_m, const vector3& u, const vector3& source)
{
    if (path_m <= 0) { // which only noise can make it
        return 0;
    }
    const double baseline = length(source);
    const double along = u[0] * source[0] + u[1] * source[1] + u[2] * source[2];
    return path_m * (path_m + 2 * baseline) / (2 * (path_m + std::max(baseline - along, 0.0)));
}

double or_zero(double value) { return std::isnan(value) ? 0 : value; }

// The range bends sharply near the baseline, so its slope there would understate the error. This
// averages over the errors of path, azimuth and elevation with the three-point Gauss-Hermite rule.
double range_error(const detection& row, const vector3& source)
{
    const std::array<std::array<double, 2>, 3> rule{
        { { -std::sqrt(3.0), 1.0 / 6 }, { 0, 2.0 / 3 }, { std::sqrt(3.0), 1.0 / 6 } }
    };
    double variance = 0;
    for (const auto& [across, across_weight] : rule) {
        for (const auto& [up, up_weight] : rule) {
            const vector3 u =
                direction(row.angle_deg + across * row.angle_error_deg,
                          or_zero(row.elevation_deg) + up * or_zero(row.elevation_error_deg));
            for (const auto& [further, weight] : rule) {
                const double other = range_of(row.path_m + further * row.path_error_m, u, source);
                variance += across_weight * up_weight * weight * square(other - row.range_m);
            }
        }
    }
    return std::sqrt(variance);
}

bool has_far_end(const parameters& params)
{
    const auto ends_at = [&](int cells) {
        return std::abs(params.range_m[1] - cells * params.range_resolution_m()) <=
               same_limit * params.range_m[1];
    };
    return !ends_at(params.subcarriers) && !ends_at(params.cyclic_prefix.value_or(0));
}

} // namespace

parameters monostatic_equivalent(const parameters& params)
{
    parameters same = params.checked();
    same.transmitter_m.reset();
    if (!stands_apart(params)) {
        return same;
    }
    // Half the path is the range opposite the transmitter, and up to |T| less towards it.
    same.range_m[0] = std::max(params.range_m[0] - length(source_of(params)), 0.0);
    same = receivers_of(same);
    if (same.elements == 1) { // which is no array
        same.element_positions_m.clear();
    }
    return same;
}

std::optional<anchor> monostatic_equivalent(const parameters& params, std::optional<anchor> known)
{
    // A negative range is left for the learner to refuse.
    if (known && stands_apart(params) && known->range_m > 0) {
        const auto [x, y, z] = source_of(params);
        const vector3 u = direction(known->angle_deg);
        const double outward = std::hypot(known->range_m * u[0] - x, known->range_m * u[1] - y, z);
        known->range_m = std::max(known->range_m + outward - std::hypot(x, y, z), 0.0) / 2;
    }
    return known;
}

bool locate(const parameters& params, detection& row)
{
    if (!stands_apart(params)) {
        return true;
    }
    const vector3 source = source_of(params);
    row.transmitter_x_m = source[0];
    row.transmitter_y_m = source[1];
    row.transmitter_z_m = source[2];
    if (std::isnan(row.angle_deg)) {
        row.range_m = row.range_error_m = unknown;
        return true;
    }
    const vector3 u = direction(row.angle_deg, or_zero(row.elevation_deg));
    row.range_m = range_of(row.path_m, u, source);
    row.range_error_m = range_error(row, source);
    row.x_m = row.range_m * u[0];
    row.y_m = row.range_m * u[1];
    const double margin = or_zero(row.range_error_m);
    return row.range_m + margin >= params.range_m[0] &&
           (row.range_m - margin <= params.range_m[1] || !has_far_end(params));
}

} // namespace gr::isac::kernel
