// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/grid_map.h"

#include "kernel/dsp/simd/beams.h"
#include "require.h"

#include <utility>

namespace gr::isac::kernel {
namespace {

constexpr double points_per_cell = 4;    // a peak between them loses up to 0.22 dB on each axis
constexpr index fewest_steps = 8;        // so that a window narrower than a cell still has a map
constexpr double most_cells = 1U << 28U; // 1 GiB
constexpr index largest_table = index{ 1 } << 22U; // 32 MiB

index range_points(const parameters& params, const detector_settings& settings, double angle_cells)
{
    if (settings.grid) {
        return (*settings.grid)[1];
    }
    const double cells = (params.range_m[1] - params.range_m[0]) / params.range_resolution_m();
    const index points = std::max(fewest_steps, ceil_index(cells * points_per_cell)) + 1;
    const double angles = pi * points_per_cell * angle_cells;
    require(angles * real(points) <= most_cells,
            "a map of {:.0f} angles by {} ranges is too large: narrow the range window or set "
            "the grid",
            angles,
            points);
    return points;
}

angle_grid azimuth_grid(const parameters& params, const detector_settings& settings, residual& rest)
{
    const index points = settings.grid ? (*settings.grid)[0] : 0;
    if (rest.line() != nullptr) {
        return { params, points, points_per_cell };
    }
    return { 1 / (points_per_cell * rest.beams().cells_per_radian()), points };
}

} // namespace

grid_map::grid_map(const parameters& params, const detector_settings& settings, residual& rest)
    : d_unambiguous_range_m(params.unambiguous_range_m()),
      d_subcarriers(params.subcarriers),
      d_residual(rest),
      d_ranges(rest.run().profile(),
               params.delays(),
               range_points(params, settings, rest.beams().cells_per_radian())),
      d_angles(azimuth_grid(params, settings, rest)),
      d_elevations_deg(elevation_grid(rest.beams(), points_per_cell))
{
    if (rest.line() != nullptr) {
        d_bank.emplace(params.elements, params.spacing_in_wavelengths());
    }
}

bearing grid_map::bearing_at(index angle, double elevation_deg) const
{
    return d_residual.line() != nullptr
               ? bearing{ d_angles.frequencies()[angle] }
               : d_residual.beams().bearing_of({ d_angles.angle_deg(angle), elevation_deg });
}

//! The steering vectors of one azimuth, for each of d_elevations_deg.
const cfloat* grid_map::beams_at(index angle)
{
    const index elements = d_residual.elements();
    const index size = count(d_elevations_deg) * elements;
    const auto write = [&](index at, cfloat* out) {
        for (const double elevation : d_elevations_deg) {
            d_residual.beams().respond(bearing_at(at, elevation), 1, out);
            out += elements;
        }
    };
    if (d_angles.points() * size > largest_table) {
        d_table.resize(size);
        write(angle, d_table.data());
        return d_table.data();
    }
    if (std::exchange(d_table_for, d_residual.beam_changes()) != d_residual.beam_changes()) {
        d_table.resize(d_angles.points() * size);
        for (index at = 0; at < d_angles.points(); ++at) {
            write(at, &d_table[at * size]);
        }
    }
    return &d_table[angle * size];
}

void grid_map::compute(const point_echo& echo, const interval& delays)
{
    const range_profile& profile = d_residual.run().profile_at(echo);
    if (d_bank && d_residual.line() != nullptr) {
        d_bank->form(profile, d_residual.kappa(), d_angles.limits());
        d_map.compute(*d_bank, d_angles.frequencies(), d_ranges);
        return;
    }
    d_ranges.interpolate(profile.samples(), d_values);
    const index length = d_ranges.padded_points();
    const auto point_at = [&](double delay) {
        const index point = floor_index((delay - d_ranges.delay(0)) / d_ranges.step() + 0.5);
        return std::clamp<index>(point, 0, d_ranges.points() - 1);
    };
    const index nearest = std::min(point_at(delays[0]), length - vector_width);
    const index furthest = point_at(delays[1]);
    d_map.fill(d_angles.points(), d_ranges, [&](index angle, float* row) {
        const simd::beam_table table{ beams_at(angle), count(d_elevations_deg), d_values.rows() };
        std::fill_n(row, length, 0.0F);
        float highest = 0;
        for (index from = nearest; from <= furthest; from += vector_width) {
            const index first = std::min(from, length - vector_width);
            const simd::element_strip strip{ d_values[0] + first, 2 * length, length };
            highest = std::max(highest, simd::strongest_of_table(table, strip, 1, row + first));
        }
        return highest;
    });
}

point_echo grid_map::echo_at(const power_map::cell& cell)
{
    point_echo echo;
    echo.delay = d_ranges.delay(real(cell.range));
    echo.value = std::sqrt(double{ cell.power });
    echo.gains = d_residual.weights().full_gains();
    echo.point_to(bearing_at(cell.angle, d_elevations_deg[0]));
    if (d_elevations_deg.size() == 1) {
        return echo;
    }
    const cfloat* table = beams_at(cell.angle);
    d_residual.run().profile().snapshot(echo.delay, d_snapshot);
    float highest = 0;
    for (index i = 0, size = count(d_snapshot); i < count(d_elevations_deg); ++i) {
        const float power = std::norm(simd::inner(table + i * size, d_snapshot.data(), size));
        if (power > highest) {
            highest = power;
            echo.point_to(bearing_at(cell.angle, d_elevations_deg[i]));
        }
    }
    return echo;
}

point_echo grid_map::nearest_on_grid(const point_echo& echo) const
{
    const array_beams& beams = d_residual.beams();
    const angles place = beams.angles_of(echo);
    const double elevation = *std::min_element(
        d_elevations_deg.begin(), d_elevations_deg.end(), [&](double a, double b) {
            return std::abs(a - place.elevation_deg) < std::abs(b - place.elevation_deg);
        });
    const index below = d_angles.point_below(place.azimuth_deg);
    const bearing left = bearing_at(below, elevation);
    const bearing right = bearing_at(below + 1, elevation);
    point_echo moved = echo;
    moved.point_to(beams.cells_apart_squared(right, echo) < beams.cells_apart_squared(left, echo)
                       ? right
                       : left);
    moved.delay = d_ranges.delay(std::round((echo.delay - d_ranges.delay(0)) / d_ranges.step()));
    return moved;
}

// A strong target's posterior is narrower than the grid, so the cells of its main lobe
// stand for its refined position.
std::array<double, 2> grid_map::posterior_mean(const target& found) const
{
    constexpr double negligible_level = 16; // so far under the peak, a cell weighs 1e-7
    const array_beams& beams = d_residual.beams();
    const point_echo& peak = found.refined;
    const angles of_peak = beams.angles_of(peak);
    const double unit = peak.gains.noise * d_residual.noise();
    const double highest = d_map.highest().power / unit;
    const double angle_step =
        d_residual.line() != nullptr
            ? d_residual.line()->aperture() * square(d_angles.widest_step())
            : square(beams.cells_per_radian() * radians(d_angles.step_deg())) / 12;
    const double range_step = d_residual.weights().bandwidth() * square(d_ranges.step());
    // Whether the posterior's standard deviation is under half a step of the grid.
    const bool sharp = highest * square(2 * pi) * std::max(angle_step, range_step) > 2;
    const auto place = [&](double angle_deg, double delay) {
        return std::polar(delay * d_unambiguous_range_m, radians(angle_deg));
    };
    const cdouble at_peak = place(of_peak.azimuth_deg, peak.delay);
    cdouble sum = 0;
    double total = 0;
    for (index i = 0; i < d_map.angles(); ++i) {
        const bool in_beam =
            beams.cells_apart_squared(bearing_at(i, of_peak.elevation_deg), peak) < 1;
        for (index j = 0; j < d_map.ranges(); ++j) {
            const double below = highest - d_map[i][j] / unit;
            if (below > negligible_level) {
                continue;
            }
            const double delay = d_ranges.delay(real(j));
            const bool main_lobe =
                sharp && in_beam && std::abs(delay - peak.delay) * real(d_subcarriers) < 1;
            const double weight = std::exp(-below);
            sum += weight * (main_lobe ? at_peak : place(d_angles.angle_deg(i), delay));
            total += weight;
        }
    }
    return { degrees(std::arg(sum)), std::abs(sum) / total };
}

} // namespace gr::isac::kernel
