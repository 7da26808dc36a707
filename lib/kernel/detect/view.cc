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

//! Fills the view's range_doppler, and returns the snapshot at each range's strongest Doppler.
std::vector<cvector> scan_dopplers(const range_doppler_cells& cells, double unit, search_view& view)
{
    view.ranges = static_cast<int>(cells.ranges().points());
    view.dopplers = static_cast<int>(cells.dopplers());
    view.range_doppler.resize(index{ view.dopplers } * view.ranges);
    std::vector<cvector> strongest(view.ranges);
    cvector snapshot;
    for (index range = 0; range < view.ranges; ++range) {
        double highest = -1;
        for (index row = 0; row < view.dopplers; ++row) {
            cells.snapshot((row + view.dopplers / 2) % view.dopplers, range, snapshot);
            const double power = energy(snapshot);
            view.range_doppler[row * view.ranges + range] = static_cast<float>(power / unit);
            if (power > highest) {
                highest = power;
                strongest[range] = snapshot;
            }
        }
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

search_view make_view(const parameters& params,
                      const interval& sector_deg,
                      residual& whole,
                      const range_doppler_cells* cells)
{
    search_view view;
    view.sector_deg = sector_deg;
    view.range_m = params.range_m;
    const double unit = whole.noise() * whole.weights().full_gains().noise;
    const std::vector<cvector> snapshots = cells != nullptr
                                               ? scan_dopplers(*cells, unit, view)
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
