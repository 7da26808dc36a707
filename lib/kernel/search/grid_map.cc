// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/search/grid_map.h"

#include "kernel/dsp/simd/beams.h"
#include "require.h"

namespace gr::isac::kernel {
namespace {

constexpr double points_per_cell = 4;
constexpr double most_cells = 1U << 28U;

index range_points(const parameters& params, const detector_settings& settings, double angle_cells)
{
    if (settings.grid) {
        return (*settings.grid)[1];
    }
    const double cells = (params.range_m[1] - params.range_m[0]) / params.range_resolution_m();
    const index points = std::max<index>(8, ceil_index(cells * points_per_cell)) + 1;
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
      d_angles(azimuth_grid(params, settings, rest))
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

void grid_map::steer_to(index angle, const std::vector<double>& elevations_deg)
{
    const index elements = d_residual.elements();
    d_table.resize(count(elevations_deg) * elements);
    for (index i = 0; i < count(elevations_deg); ++i) {
        d_residual.beams().respond(bearing_at(angle, elevations_deg[i]), 1, &d_table[i * elements]);
    }
}

void grid_map::look(const point_echo& echo)
{
    const range_profile& profile = d_residual.run().profile_at(echo);
    if (d_bank && d_residual.line() != nullptr) {
        d_bank->form(profile, d_residual.kappa(), d_angles.limits());
        d_map.compute(*d_bank, d_angles.frequencies(), d_ranges);
        return;
    }
    d_ranges.interpolate(profile.samples(), d_values);
    const std::vector<double> elevations = elevation_grid(d_residual.beams(), points_per_cell);
    const index length = d_ranges.padded_points();
    d_map.fill(d_angles.points(), d_ranges, [&](index angle, float* row) {
        steer_to(angle, elevations);
        float highest = 0;
        for (index first = 0; first < length; first += vector_width) {
            highest = std::max(
                highest,
                simd::strongest_of_table({ d_table.data(), count(elevations), d_values.rows() },
                                         { d_values[0] + first, 2 * length, length },
                                         1,
                                         row + first));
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
    const auto [low, high] = d_residual.beams().elevations_deg();
    echo.point_to(bearing_at(cell.angle, low));
    if (low == high) {
        return echo;
    }
    const std::vector<double> elevations = elevation_grid(d_residual.beams(), points_per_cell);
    steer_to(cell.angle, elevations);
    d_residual.run().profile().snapshot(echo.delay, d_snapshot);
    float highest = 0;
    for (index i = 0, size = count(d_snapshot); i < count(elevations); ++i) {
        const float power = std::norm(simd::inner(&d_table[i * size], d_snapshot.data(), size));
        if (power > highest) {
            highest = power;
            echo.point_to(bearing_at(cell.angle, elevations[i]));
        }
    }
    return echo;
}

point_echo grid_map::nearest_on_grid(const point_echo& echo) const
{
    const array_beams& beams = d_residual.beams();
    const angles place = beams.angles_of(echo);
    const std::vector<double> elevations = elevation_grid(beams, points_per_cell);
    const double elevation =
        *std::min_element(elevations.begin(), elevations.end(), [&](double a, double b) {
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
    constexpr double negligible_level = 16; // so far under the top, a cell weighs 1e-7
    const array_beams& beams = d_residual.beams();
    const point_echo& peak = found.refined;
    const angles of_peak = beams.angles_of(peak);
    const double unit = peak.gains.noise * d_residual.noise();
    const double top = d_map.highest().power / unit;
    const double angle_step =
        d_residual.line() != nullptr
            ? d_residual.line()->aperture() * square(d_angles.widest_step())
            : square(beams.cells_per_radian() * radians(d_angles.step_deg())) / 12;
    const double range_step = d_residual.weights().bandwidth() * square(d_ranges.step());
    const bool sharp = top * square(2 * pi) * std::max(angle_step, range_step) > 2;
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
            const double below = top - d_map[i][j] / unit;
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
