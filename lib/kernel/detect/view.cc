// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/view.h"

namespace gr::isac::kernel {
namespace {

// Points along an axis: enough for a smooth picture, and no more than a screen shows.
constexpr index fewest_points = 128;
constexpr index most_points = 1024;
constexpr double points_per_cell = 4;
constexpr double elevations_per_cell = 2; // a peak between them looks up to 0.9 dB lower

int points_for(double cells)
{
    return static_cast<int>(
        std::clamp(ceil_index(cells * points_per_cell), fewest_points, most_points));
}

double noise_power(const residual& rest)
{
    return rest.noise() * rest.weights().full_gains().noise;
}

index bin_of(index row, const range_doppler_cells& cells)
{
    return (row + cells.dopplers() / 2) % cells.dopplers();
}

//! Fills the view's range_doppler, and returns the snapshot at each range's strongest Doppler.
std::vector<cvector>
scan_dopplers(const range_doppler_cells& cells, const residual& whole, search_view& view)
{
    view.ranges = static_cast<int>(cells.ranges().points());
    view.dopplers = static_cast<int>(cells.dopplers());
    view.range_doppler = range_doppler_powers(cells, whole);
    std::vector<cvector> strongest(view.ranges);
    for (index range = 0; range < view.ranges; ++range) {
        const float* column = &view.range_doppler[range];
        index highest = 0;
        for (index row = 1; row < view.dopplers; ++row) {
            highest = column[row * view.ranges] > column[highest * view.ranges] ? row : highest;
        }
        cells.snapshot(bin_of(highest, cells), range, strongest[range]);
    }
    return strongest;
}

std::vector<cvector>
scan_ranges(const parameters& params, const range_profile& profile, search_view& view)
{
    const auto [near, far] = params.delays();
    view.ranges = points_for((far - near) * params.subcarriers);
    std::vector<cvector> snapshots(view.ranges);
    for (index range = 0; range < view.ranges; ++range) {
        profile.snapshot(near + (far - near) * real(range) / (view.ranges - 1), snapshots[range]);
    }
    return snapshots;
}

} // namespace

std::vector<float> range_doppler_powers(const range_doppler_cells& cells, const residual& rest)
{
    const double unit = noise_power(rest);
    std::vector<float> powers;
    powers.reserve(cells.dopplers() * cells.ranges().points());
    cvector snapshot;
    for (index row = 0; row < cells.dopplers(); ++row) {
        for (index range = 0; range < cells.ranges().points(); ++range) {
            cells.snapshot(bin_of(row, cells), range, snapshot);
            powers.push_back(static_cast<float>(energy(snapshot) / unit));
        }
    }
    return powers;
}

search_view make_view(const parameters& params,
                      const interval& sector_deg,
                      residual& whole,
                      const range_doppler_cells* cells)
{
    search_view view;
    view.sector_deg = sector_deg;
    view.range_m = params.range_m;
    const double unit = noise_power(whole);
    const std::vector<cvector> snapshots = cells != nullptr
                                               ? scan_dopplers(*cells, whole, view)
                                               : scan_ranges(params, whole.run().profile(), view);

    array_beams& beams = whole.beams();
    const auto [left, right] = sector_deg;
    view.angles = points_for(radians(right - left) * beams.cells_per_radian());
    view.range_angle.assign(index{ view.angles } * view.ranges, 0);
    const std::vector<double> elevations = elevation_grid(beams, elevations_per_cell);
    cvector response(params.elements);
    for (index angle = 0; angle < view.angles; ++angle) {
        const double azimuth = left + (right - left) * real(angle) / (view.angles - 1);
        float* row = &view.range_angle[angle * view.ranges];
        for (const double elevation : elevations) {
            beams.respond(beams.bearing_of({ azimuth, elevation }), 1, response.data());
            for (index range = 0; range < view.ranges; ++range) {
                const cdouble beam(
                    simd::inner(response.data(), snapshots[range].data(), params.elements));
                row[range] = std::max(row[range], static_cast<float>(std::norm(beam) / unit));
            }
        }
    }
    return view;
}

} // namespace gr::isac::kernel
