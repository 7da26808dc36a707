// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/map_search.h"

#include "kernel/array/false_alarm.h"

namespace gr::isac::kernel {

map_search::map_search(const detector_settings& settings, residual& rest, grid_map& grid)
    : d_settings(settings), d_residual(rest), d_grid(grid)
{
}

double map_search::false_alarms(double level) const
{
    const double bandwidth = d_residual.weights().bandwidth();
    return false_alarm_probability(
        level,
        d_grid.azimuths().excursions(level, d_residual.line()->aperture()),
        uniform_axis_excursions(
            level, bandwidth, d_grid.ranges().step(), d_grid.ranges().points() - 1));
}

// The highest peak may lie between grid points, so every peak that could be it is refined.
point_echo map_search::highest_refined(const point_echo& on_grid)
{
    constexpr double tie = 0.999;        // the map is right to 1e-3, so such peaks may be equal
    constexpr double least_share = 0.25; // on a coarse grid, the parabola below bounds nothing
    const double worst_miss =
        d_residual.line()->aperture() * square(pi * d_grid.azimuths().widest_step()) +
        d_residual.weights().bandwidth() * square(pi * d_grid.ranges().step());
    const double lowest = on_grid.power() * std::max(least_share, tie - worst_miss);
    std::optional<point_echo> best;
    for (const auto& cell : d_grid.powers().peaks(static_cast<float>(lowest))) {
        const point_echo refined = d_residual.refitted(d_grid.echo_at(cell));
        if (!best || refined.power() > best->power()) {
            best = refined;
        }
    }
    return best.value_or(on_grid);
}

std::optional<target> map_search::first()
{
    d_grid.compute({});
    target found{ d_grid.echo_at(d_grid.powers().highest()), {} };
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
    d_grid.compute({});
    const auto& ridge = d_grid.powers().ridge();
    const auto& array_power = d_grid.ranges().array_power(d_residual.run().profile());
    std::optional<target> best;
    for (index j = 0; j < count(ridge); ++j) {
        if (!is_local_peak(ridge, j) || (best && ridge[j] <= best->on_grid.power())) {
            continue;
        }
        target candidate{ d_grid.echo_at(d_grid.powers().highest_at(j)), {} };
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

} // namespace gr::isac::kernel
