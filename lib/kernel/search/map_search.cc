// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/search/map_search.h"

#include "kernel/search/false_alarm.h"
#include "require.h"

namespace gr::isac::kernel {
namespace {

constexpr double points_per_cell = 4;
constexpr double most_cells = 1U << 28U;

index range_points(const parameters& params, const detector_settings& settings)
{
    if (settings.grid) {
        return (*settings.grid)[1];
    }
    const double cells = (params.range_m[1] - params.range_m[0]) / params.range_resolution_m();
    const index points = std::max<index>(8, ceil_index(cells * points_per_cell)) + 1;
    const double angles = pi * points_per_cell * params.elements * params.spacing_in_wavelengths();
    require(angles * real(points) <= most_cells,
            "a map of {:.0f} angles by {} ranges is too large: narrow the range window or set "
            "the grid",
            angles,
            points);
    return points;
}

} // namespace

map_search::map_search(const parameters& params, const detector_settings& settings, residual& rest)
    : d_params(params),
      d_settings(settings),
      d_residual(rest),
      d_ranges(rest.run().profile(), params.delays(), range_points(params, settings)),
      d_angles(params, settings.grid ? (*settings.grid)[0] : 0, points_per_cell),
      d_beams(params.elements, params.spacing_in_wavelengths())
{
}

interval map_search::aim(const interval& sector_deg)
{
    d_angles.span(sector_deg);
    return d_angles.limits();
}

void map_search::look(const point_echo& echo)
{
    d_beams.form(d_residual.run().profile_at(echo), d_residual.kappa(), d_angles.limits());
    d_map.compute(d_beams, d_angles.frequencies(), d_ranges);
}

// Only the power is known on the grid; the phase is looked up if it is reported.
point_echo map_search::echo_at(const power_map::cell& cell) const
{
    point_echo echo;
    echo.frequency = d_angles.frequencies()[cell.angle];
    echo.delay = d_ranges.delay(real(cell.range));
    echo.value = std::sqrt(double{ cell.power });
    echo.gains = d_residual.weights().full_gains();
    return echo;
}

point_echo map_search::nearest_on_grid(const point_echo& echo) const
{
    const auto& frequencies = d_angles.frequencies();
    point_echo moved = echo;
    moved.frequency =
        *std::min_element(frequencies.begin(), frequencies.end(), [&](double a, double b) {
            return std::abs(a - echo.frequency) < std::abs(b - echo.frequency);
        });
    moved.delay = d_ranges.delay(std::round((echo.delay - d_ranges.delay(0)) / d_ranges.step()));
    return moved;
}

double map_search::false_alarms(double level) const
{
    const double bandwidth = d_residual.weights().bandwidth();
    return false_alarm_probability(
        level,
        d_angles.runs(level, d_residual.aperture()),
        uniform_axis_runs(level, bandwidth, d_ranges.step(), d_ranges.points() - 1));
}

// A higher peak may have its top between grid points, so all that could be are refined.
point_echo map_search::highest_refined(const point_echo& on_grid)
{
    const double worst_miss = d_residual.aperture() * square(pi * d_angles.widest_step()) +
                              d_residual.weights().bandwidth() * square(pi * d_ranges.step());
    const double lowest = on_grid.power() * std::max(0.25, 0.999 - worst_miss);
    std::optional<point_echo> best;
    for (const auto& cell : d_map.peaks(static_cast<float>(lowest))) {
        const point_echo top = d_residual.refitted(echo_at(cell));
        if (!best || top.power() > best->power()) {
            best = top;
        }
    }
    return best.value_or(on_grid);
}

std::optional<target> map_search::first()
{
    look({});
    target found{ echo_at(d_map.highest()), {} };
    const range_profile& profile = d_residual.run().profile();
    profile.snapshot(found.on_grid.delay, d_snapshot);
    d_residual.estimate_noise(d_snapshot, found.on_grid.gains.signal);
    found.pfa = false_alarms(d_residual.level(found.on_grid.strength()));
    if (!passes(d_settings, found)) {
        return std::nullopt;
    }
    found.refined = highest_refined(found.on_grid);
    if (!d_settings.refine) {
        found.on_grid = d_residual.fitter().at(found.on_grid);
    }
    profile.snapshot(found.refined.delay, d_snapshot);
    d_residual.estimate_noise(d_snapshot, found.refined.gains.signal);
    return found;
}

std::optional<target> map_search::next(const target_list& known)
{
    look({});
    const auto& ridge = d_map.ridge();
    const auto& array_power = d_ranges.array_power(d_residual.run().profile());
    std::optional<target> best;
    for (index j = 0; j < count(ridge); ++j) {
        if (!is_crest(ridge, j) || (best && ridge[j] <= best->on_grid.power())) {
            continue;
        }
        target candidate{ echo_at(d_map.highest_at(j)), {} };
        candidate.on_grid.array_power = array_power[j];
        candidate.pfa = false_alarms(known.level(candidate.on_grid));
        if (passes(d_settings, candidate)) {
            best = candidate;
        }
    }
    if (best) {
        best->on_grid = d_residual.fitter().at(best->on_grid);
        best->refined = d_residual.refitted(best->on_grid);
    }
    return best;
}

// A strong target's posterior is narrower than the grid, so the cells of its main lobe
// stand for its refined position.
std::array<double, 2> map_search::posterior_mean(const target& found) const
{
    constexpr double negligible_level = 16; // so far under the top, a cell weighs 1e-7
    const point_echo& peak = found.refined;
    const double unit = peak.gains.noise * d_residual.noise();
    const double top = d_map.highest().power / unit;
    const bool sharp = top * square(2 * pi) *
                           std::max(d_residual.aperture() * square(d_angles.widest_step()),
                                    d_residual.weights().bandwidth() * square(d_ranges.step())) >
                       2;
    const auto place = [&](double angle_deg, double delay) {
        return std::polar(delay * d_params.unambiguous_range_m(), radians(angle_deg));
    };
    const cdouble at_peak = place(d_params.angle_deg(peak.frequency), peak.delay);
    cdouble sum = 0;
    double total = 0;
    for (index i = 0; i < d_map.angles(); ++i) {
        const double off_angle = std::abs(d_angles.frequencies()[i] - peak.frequency);
        for (index j = 0; j < d_map.ranges(); ++j) {
            const double below = top - d_map[i][j] / unit;
            if (below > negligible_level) {
                continue;
            }
            const double delay = d_ranges.delay(real(j));
            const bool main_lobe = sharp && off_angle * d_params.elements < 1 &&
                                   std::abs(delay - peak.delay) * d_params.subcarriers < 1;
            const double weight = std::exp(-below);
            sum += weight * (main_lobe ? at_peak : place(d_angles.angle_deg(i), delay));
            total += weight;
        }
    }
    return { degrees(std::arg(sum)), std::abs(sum) / total };
}

} // namespace gr::isac::kernel
