// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/search/target_search.h"

#include "kernel/dsp/simd.h"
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

target_search::target_search(const parameters& params, const detector_settings& settings)
    : d_params(params),
      d_settings(settings),
      d_residual(params, settings.integrate, settings.remove_clutter),
      d_ranges(d_residual.profile(), range_points(params, settings)),
      d_angles(params, settings.grid ? (*settings.grid)[0] : 0, points_per_cell),
      d_beams(params.elements, params.spacing_in_wavelengths())
{
}

void target_search::look(double doppler)
{
    d_beams.form(d_residual.at(doppler), d_kappa, d_angles.limits());
    d_map.compute(d_beams, d_angles.frequencies(), d_ranges);
}

// Only the power is known on the grid; the phase is looked up if the target is reported.
point_echo target_search::echo_at(const power_map::cell& cell, double doppler) const
{
    return { { d_angles.frequencies()[cell.angle],
               d_ranges.delay(real(cell.range)),
               std::sqrt(double{ cell.power }) },
             doppler,
             d_residual.gain(doppler) };
}

point_echo target_search::highest_cell()
{
    std::optional<point_echo> best;
    for (const double doppler : d_residual.dopplers()) {
        look(doppler);
        const point_echo echo = echo_at(d_map.highest(), doppler);
        if (!best || echo.strength() > best->strength()) {
            best = echo;
        }
    }
    const point_echo highest = best.value_or(point_echo{});
    if (highest.doppler != d_residual.dopplers().back()) {
        look(highest.doppler);
    }
    return highest;
}

void target_search::refine_first(target& found)
{
    const double doppler = found.on_grid.doppler;
    // A higher hill may have its top between grid points, so all that could be are climbed.
    const double worst_miss = d_aperture * square(pi * d_angles.widest_step()) +
                              d_residual.bandwidth() * square(pi * d_ranges.step());
    const double lowest = found.on_grid.point.power() * std::max(0.25, 0.999 - worst_miss);
    found.refined = found.on_grid;
    found.refined.point.value = 0;
    for (const auto& cell : d_map.summits(static_cast<float>(lowest))) {
        const map_point top = d_beams.climb(d_residual.profile(), echo_at(cell, doppler).point);
        if (top.power() > found.refined.point.power()) {
            found.refined.point = top;
        }
    }
    if (!d_settings.refine) {
        auto& point = found.on_grid.point;
        point = d_beams.at(d_residual.profile(), point.frequency, point.delay);
    }
    if (d_settings.integrate > 1) {
        refine(found.refined);
    }
}

void target_search::refine(point_echo& echo)
{
    if (d_settings.integrate > 1) {
        echo.doppler = d_residual.best_doppler(echo, d_kappa);
        echo.gain = d_residual.gain(echo.doppler);
    }
    const double cell = 1.0 / d_params.elements;
    const auto [lowest, highest] = d_angles.limits();
    const range_profile& profile = d_residual.at(echo.doppler);
    d_beams.form(profile,
                 d_kappa,
                 { std::max(lowest, echo.point.frequency - cell),
                   std::min(highest, echo.point.frequency + cell) });
    echo.point = d_beams.climb(profile, echo.point);
}

void target_search::estimate_noise(const point_echo& strongest)
{
    d_residual.estimate_noise(strongest);
    d_noise = d_residual.noise().through(d_kappa);
}

double target_search::noise_level(double strength) const
{
    return known_noise_level(strength / (d_params.elements * d_noise),
                             d_residual.noise().samples());
}

double target_search::false_alarms(double level) const
{
    const double duration = (square(d_settings.integrate) - 1) / 12;
    return false_alarm_probability(
        level,
        d_angles.runs(level, d_aperture),
        uniform_axis_runs(level, d_residual.bandwidth(), d_ranges.step(), d_ranges.points() - 1),
        uniform_axis_runs(
            level, duration, d_residual.doppler_step(), count(d_residual.dopplers())));
}

bool target_search::passes(const target& candidate) const
{
    if (d_settings.threshold) {
        return candidate.on_grid.point.power() > *d_settings.threshold;
    }
    return candidate.pfa <= d_settings.pfa;
}

// A strong target's posterior is narrower than the grid, so the cells of its main lobe
// stand for its refined position.
std::array<double, 2> target_search::posterior_mean(const target& found) const
{
    const double unit = d_params.elements * found.on_grid.gain * d_noise;
    const double top = found.on_grid.point.power() / unit;
    const map_point& peak = found.refined.point;
    const bool sharp = top * square(2 * pi) *
                           std::max(d_aperture * square(d_angles.widest_step()),
                                    d_residual.bandwidth() * square(d_ranges.step())) >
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
            if (below > 16) {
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

detection target_search::describe(const target& found, std::uint64_t frame) const
{
    const point_echo& echo = d_settings.refine ? found.refined : found.on_grid;
    const auto& [frequency, delay, value] = echo.point;
    const double to_first_sample = frequency * centred(0, d_params.elements) +
                                   delay * centred(0, d_params.subcarriers) -
                                   echo.doppler * centred(0, d_settings.integrate);
    const double nan = std::numeric_limits<double>::quiet_NaN();
    const double doppler = d_settings.integrate > 1 ? echo.doppler : nan;
    return { frame,
             d_params.angle_deg(frequency),
             delay * d_params.unambiguous_range_m(),
             0,
             0,
             decibels(echo.strength() / (d_params.elements * d_noise)),
             echo.point.power(),
             found.pfa,
             value * phasor(-to_first_sample) / (d_params.elements * echo.gain),
             doppler,
             d_params.velocity_mps(doppler).value_or(nan) };
}

bool target_search::run(const frame* frames,
                        std::uint64_t first,
                        const cfloat* kappa,
                        float* map,
                        std::vector<detection>& found)
{
    if (!d_residual.load(frames)) {
        return false;
    }
    d_kappa = kappa;
    d_aperture = simd::moments_of(kappa, d_params.elements).spread();
    d_angles.span(frames->sector_deg);

    target first_target{ highest_cell(), {} };
    for (index i = 0; map != nullptr && i < d_map.angles(); ++i) {
        std::copy_n(d_map[i], d_map.ranges(), map + i * d_map.ranges());
    }
    estimate_noise(first_target.on_grid);
    first_target.pfa = false_alarms(noise_level(first_target.on_grid.strength()));
    if (!passes(first_target)) {
        return true;
    }

    refine_first(first_target);
    estimate_noise(first_target.refined);
    std::optional<std::array<double, 2>> mean;
    if (d_settings.posterior_mean) {
        mean = posterior_mean(first_target);
    }
    d_targets.assign(1, first_target);
    if (d_settings.max_targets > 1) {
        find_further_targets();
    }
    for (const auto& each : d_targets) {
        detection& row = found.emplace_back(describe(each, first));
        if (mean && count(d_targets) == 1) {
            row.angle_deg = (*mean)[0];
            row.range_m = (*mean)[1];
        }
        row.x_m = row.range_m * std::cos(radians(row.angle_deg));
        row.y_m = row.range_m * std::sin(radians(row.angle_deg));
    }
    if (count(d_targets) > 1) {
        (found.end() - count(d_targets))->peak = strongest_peak();
    }
    return true;
}

} // namespace gr::isac::kernel
