// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/doppler_search.h"

#include "kernel/array/false_alarm.h"
#include "kernel/array/peak_shape.h"

namespace gr::isac::kernel {
namespace {

// The map predicts at least this share of a peak's fitted strength. It falls short because a peak
// is no parabola, and because some walk is not followed.
constexpr double predicted_share = 0.82;
// Peaks are proposed in tiers of this ratio, so that strong targets are subtracted before their
// many sidelobes come up.
constexpr double tier = 0.4;
// An echo is not subtracted from the map where it is this faint, in units of the noise. That
// changes a peak at the threshold by less than predicted_share allows for.
constexpr double faintest = 0.04;
// A target whose fit has changed by less than this, in those units, keeps its old fit in the map.
// Any peak near enough to feel that is within the main lobe of a far stronger one.
constexpr double stale = 0.25;
// Unrefined Doppler shifts are multiples of a cell over this.
constexpr double dopplers_per_cell = 3;
// Clutter's sidelobes across an array whose κ̂ is not exact stay above this share.
constexpr double least_angle_sidelobes = 0.01;

// Finding the map's floor takes time, so it is done only if the map has a peak of this level.
// Echoes that raise the noise estimate have one, unless they raise the floor as well.
constexpr double clutter_peak = 15;
// In a run of fewer frames, clutter and its sidelobes may fill half of the Doppler cells.
constexpr index fewest_for_floor = 16;
// Clutter is taken to reach this many Doppler cells further than its peaks.
constexpr double clutter_reach = 3;

//! The level of \p strength over the \p local clutter, as if that were known exactly.
double level_over(const level_estimate& local, double strength)
{
    return known_noise_level(strength / local.strength, local.samples);
}

//! What is left of \p strength if \p other adds to it in phase.
double less_in_amplitude(double strength, double other)
{
    return square(std::max(0.0, std::sqrt(strength) - std::sqrt(other)));
}

} // namespace

doppler_search::doppler_search(const parameters& params,
                               const detector_settings& settings,
                               residual& rest,
                               const grid_map& grid)
    : d_settings(settings),
      d_residual(rest),
      d_grid(grid),
      d_map(rest.run(), params),
      d_clutter_level(settings.integrate)
{
}

point_echo doppler_search::begin()
{
    d_out_of_map.clear();
    d_rejected.clear();
    d_clutter.clear();
    d_map.compute(d_residual.kappa(), d_residual.beams());
    const auto highest = d_map.highest();
    d_map.cells().snapshot(highest.bin, highest.range, d_row);
    d_residual.estimate_noise(d_row, d_residual.weights().full_gains().signal);
    // Clutter that fills the range profile hides the noise there, but not at other Doppler shifts.
    if (d_residual.weights().usable_frames() >= fewest_for_floor &&
        d_map.strength(highest) > clutter_peak * d_residual.noise()) {
        d_residual.limit_noise(d_map.floor());
    }
    return d_map.describe(highest).echo;
}

void doppler_search::add_to_map(const point_echo& echo, double sign)
{
    d_map.add(d_residual.shape_of(echo),
              d_residual.amplitudes(echo, sign),
              faintest * d_residual.noise());
}

//! Brings the map up to date with the residual.
void doppler_search::follow(const target_list& known)
{
    const std::vector<target>& targets = known.subtracted();
    const index before = count(d_out_of_map);
    d_out_of_map.resize(targets.size());
    for (index i = count(targets) - 1; i >= 0; --i) {
        const point_echo& now = targets[i].refined;
        if (i < before && known.difference(now, d_out_of_map[i]) < d_residual.noise() * stale) {
            continue;
        }
        add_to_map(now, -1);
        if (i < before) {
            add_to_map(d_out_of_map[i], 1);
        }
        d_out_of_map[i] = now;
    }
}

void doppler_search::propose(const interval& strengths, double needed)
{
    d_points.clear();
    d_candidates.clear();
    d_map.find_peaks(strengths, d_points);
    for (const auto& point : d_points) {
        if (d_rejected.count({ point.bin, point.range }) == 0) {
            const peak candidate = d_map.describe(point);
            if (candidate.strength >= predicted_share * needed) {
                d_candidates.push_back(candidate);
            }
        }
    }
    std::sort(d_candidates.begin(), d_candidates.end(), [](const peak& a, const peak& b) {
        return a.strength > b.strength;
    });
}

//! Clutter is not subtracted, so its sidelobes stay. This is their strength at \p echo.
double doppler_search::clutter_sidelobes(const point_echo& echo) const
{
    const run_weights& weights = d_residual.weights();
    double most = 0;
    for (const peak& each : d_clutter) {
        if (each.strength <= most) {
            continue;
        }
        const double in_range =
            each.strength * weights.range_sidelobes(each.echo.delay - echo.delay);
        if (in_range > most) {
            const double across = d_residual.beams().sidelobes(each.echo, echo);
            most = std::max(most,
                            in_range * std::max(across, least_angle_sidelobes) *
                                weights.doppler_sidelobes(each.echo.doppler - echo.doppler));
        }
    }
    return most;
}

bool doppler_search::has_clutter_as_fast_as(const point_echo& echo) const
{
    const double slowest = std::abs(wrapped(echo.doppler)) - clutter_reach / d_settings.integrate;
    return std::any_of(d_clutter.begin(), d_clutter.end(), [&](const peak& each) {
        return std::abs(each.echo.doppler) > slowest;
    });
}

//! A quick look at what clutter_level measures, which spares fitting most peaks of clutter.
bool doppler_search::has_mirror_image(const peak& candidate, double level)
{
    // Nearer to zero Doppler, a target's own sidelobes are its mirror image.
    constexpr double nearest_cell = 2;
    // The lower median of these cells is seldom over three times their mean.
    constexpr double most_over_mean = 3;
    // One cell apart, around the mirror image. Near ±½ they would wrap round to the target.
    constexpr index mirror_cells = 6;
    std::array<double, mirror_cells> mirror{};
    const double frames = real(d_residual.weights().frames());
    if (std::abs(candidate.echo.doppler) * frames < nearest_cell ||
        (0.5 - std::abs(candidate.echo.doppler)) * frames < mirror_cells) {
        return false;
    }
    d_map.steering_for(candidate.echo, d_row);
    const double bins_per_cell = real(d_map.cells().dopplers()) / frames;
    for (index i = 0; i < count(mirror); ++i) {
        const index bin =
            floor_index(centred(i, count(mirror)) * bins_per_cell + 0.5) - candidate.at.bin;
        mirror[i] = d_map.strength_in_beam({ bin, candidate.at.range }, d_row);
    }
    auto* const median = mirror.begin() + count(mirror) / 2 - 1;
    std::nth_element(mirror.begin(), median, mirror.end());
    // Lost frames give a target sidelobes there, and another set around zero Doppler.
    const run_weights& weights = d_residual.weights();
    const double own = weights.doppler_sidelobes(2 * candidate.echo.doppler) +
                       square(weights.doppler_sidelobes(candidate.echo.doppler));
    return less_in_amplitude(*median, own * candidate.strength) * level >
           most_over_mean * candidate.strength;
}

//! Interference on a few subcarriers makes a ridge along range, at one angle and Doppler shift.
std::optional<level_estimate> doppler_search::ridge_under(const peak& candidate)
{
    // Among fewer cells, too many are a target's own sidelobes; more add little.
    constexpr interval cells_wanted{ 12, 64 };
    const run_weights& weights = d_residual.weights();
    const range_grid& ranges = d_map.cells().ranges();
    const double points_per_cell = 1 / (ranges.step() * std::sqrt(12 * weights.bandwidth()));
    const double in_window = real(ranges.points() - 1) / points_per_cell;
    // Still echoes, where those are wanted, may well fill the window.
    const bool still =
        !weights.removes_clutter() && std::abs(candidate.echo.doppler) * d_settings.integrate < 1;
    if (still || !(in_window >= cells_wanted[0])) {
        return std::nullopt;
    }
    const index cells = floor_index(std::min(in_window, cells_wanted[1]));
    const double span = real(cells) * points_per_cell;
    const double first = std::clamp(
        real(candidate.at.range) - span / 2, 0.0, std::max(0.0, real(ranges.points() - 1) - span));
    d_map.steering_for(candidate.echo, d_row);
    d_along_range.clear();
    for (index i = 0; i <= cells; ++i) {
        const index range = floor_index(first + real(i) * points_per_cell);
        const double own =
            candidate.strength *
            weights.range_sidelobes(real(range - candidate.at.range) * ranges.step());
        const double strength = d_map.strength_in_beam({ candidate.at.bin, range }, d_row);
        d_along_range.push_back(static_cast<float>(std::max(strength - own, 0.0)));
    }
    return median_above_noise(d_along_range, real(cells), d_residual.noise());
}

std::optional<target>
doppler_search::judge(const peak& candidate, const target_list& known, double level)
{
    const bool by_pfa = !d_settings.threshold;
    const double sidelobes = by_pfa ? clutter_sidelobes(candidate.echo) : 0;
    if (less_in_amplitude(candidate.strength, sidelobes) <
        predicted_share * level * d_residual.noise()) {
        return std::nullopt;
    }
    const auto ridge = ridge_under(candidate);
    if (by_pfa && ridge && level_over(*ridge, candidate.strength / predicted_share) < level) {
        return std::nullopt;
    }
    if (by_pfa && has_mirror_image(candidate, level)) {
        d_clutter.push_back(candidate);
        return std::nullopt;
    }
    echo_fitter& fitter = d_residual.fitter();
    const point_echo fitted = fitter.fit(candidate.echo, d_residual.noise());
    if (known.subtracted().empty()) {
        d_residual.estimate_noise(fitter.latest_snapshot(), fitted.gains.signal);
    }
    const double noise = d_residual.noise();
    double reached =
        std::min(known.level(fitted), less_in_amplitude(fitted.strength(), sidelobes) / noise);
    reached = ridge ? std::min(reached, level_over(*ridge, fitted.strength())) : reached;
    target found{ fitted, fitted, d_residual.false_alarms(reached) };
    if (by_pfa && !passes(d_settings, found)) {
        return std::nullopt;
    }

    const auto clutter = d_clutter_level.at(
        fitted, fitter.series(fitted), d_residual.weights(), noise, has_clutter_as_fast_as(fitted));
    if (clutter) {
        reached = std::min(reached, level_over(*clutter, fitted.strength()));
        found.pfa = d_residual.false_alarms(reached);
    }
    if (by_pfa && !passes(d_settings, found)) {
        d_clutter.push_back(candidate);
        return std::nullopt;
    }
    found.refined = fitter.finish(fitted, noise);
    const point_echo& echo = found.refined;
    found.on_grid = echo;
    if (!d_settings.refine) {
        constexpr double tie_break = 1e-9; // a fit on the notch's edge rounds away from the clutter
        const double step = 1 / (dopplers_per_cell * d_settings.integrate);
        found.on_grid = d_grid.nearest_on_grid(echo);
        found.on_grid.doppler =
            step * std::round(echo.doppler / step + std::copysign(tie_break, echo.doppler));
        found.on_grid = fitter.at(found.on_grid);
    }
    return passes(d_settings, found) ? std::optional(found) : std::nullopt;
}

std::optional<target> doppler_search::next(const target_list& known, bool last)
{
    follow(known);
    const double level = d_residual.level_needed(d_settings);
    const double highest = d_map.strength(d_map.highest());
    const double scallop = d_map.worst_scallop();
    std::optional<target> best;
    const auto needed = [&] {
        return best ? best->refined.strength()
                    : std::max(level * d_residual.noise(), precision_floor * highest);
    };
    // The scalloping and the prediction are seldom at their worst together, hence the root.
    const auto lowest = [&] { return needed() * scallop * std::sqrt(predicted_share); };
    interval strengths{ highest, std::numeric_limits<float>::max() };
    for (; highest > 0 && strengths[1] > lowest(); strengths[1] = strengths[0]) {
        strengths[0] = std::max(strengths[0] * tier, lowest());
        propose(strengths, needed());
        for (const peak& candidate : d_candidates) {
            if (candidate.strength < predicted_share * needed()) {
                break;
            }
            const auto found = judge(candidate, known, level);
            if (!found) {
                d_rejected.insert({ candidate.at.bin, candidate.at.range });
            } else if (!last) {
                return found;
            } else if (!best || found->refined.strength() > best->refined.strength()) {
                best = found;
            }
        }
    }
    return best;
}

} // namespace gr::isac::kernel
