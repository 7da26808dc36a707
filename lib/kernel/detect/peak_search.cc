// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/peak_search.h"

#include "kernel/array/peak_shape.h"
#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {
namespace {

// A peak between them is at most 0.9 dB lower, which d_range_scallop allows for.
constexpr double least_points_per_cell = 2;
// The points predict at least this share of a peak's fitted power. Noise makes a peak a little
// narrower than an echo's, and so lower between points.
constexpr double predicted_share = 0.9;
// Two peaks are seldom this near each other, in cells.
constexpr double flank = 0.7;

index range_points(const parameters& params)
{
    const double cells = (params.range_m[1] - params.range_m[0]) / params.range_resolution_m();
    return round_up(ceil_index(cells * least_points_per_cell) + 1, vector_width);
}

} // namespace

peak_search::peak_search(const parameters& params,
                         const detector_settings& settings,
                         residual& rest,
                         grid_map& grid)
    : d_settings(settings),
      d_residual(rest),
      d_grid(grid),
      d_ranges(rest.run().profile(), params.delays(), range_points(params)),
      d_cells(d_ranges.points() / vector_width, params.elements * simd::strip_row),
      d_array_power(d_ranges.points()),
      d_ridge(d_ranges.points()),
      d_snapshot(params.elements),
      d_steering(params.elements)
{
}

void peak_search::find_array_power()
{
    const range_profile& profile = d_residual.run().profile();
    const index elements = d_residual.elements();
    for (index strip = 0; strip < d_cells.rows(); ++strip) {
        d_ranges.interpolate(
            strip, profile.samples()[0], elements, profile.length(), d_cells[strip]);
        simd::column_energies(
            d_cells[strip], elements, vector_width, &d_array_power[strip * vector_width]);
    }
}

const cvector& peak_search::snapshot(index range)
{
    const float* value = d_cells[range / vector_width] + range % vector_width;
    for (index n = 0; n < count(d_snapshot); ++n, value += simd::strip_row) {
        d_snapshot[n] = { value[0], value[vector_width] };
    }
    return d_snapshot;
}

//! Lists the ranges near which a peak could have the power \p needed, the strongest first.
void peak_search::propose(double needed, bool only_highest)
{
    array_beams& beams = d_residual.beams();
    const index strongest =
        std::max_element(d_array_power.begin(), d_array_power.end()) - d_array_power.begin();
    needed = std::max(needed, precision_floor * d_array_power[strongest]);
    std::fill(d_ridge.begin(), d_ridge.end(), 0.0F);
    for (index i = 0; i < d_cells.rows(); ++i) {
        const index strip = (strongest / vector_width + i) % d_cells.rows();
        const float* powers = &d_array_power[strip * vector_width];
        if (real(d_residual.elements()) * *std::max_element(powers, powers + vector_width) <
            needed * d_range_scallop) {
            continue;
        }
        const float unscaled = 1;
        const index only_row = 0;
        float highest = 0;
        beams.scan({ d_cells[strip],
                     simd::strip_row,
                     &unscaled,
                     { &only_row, 1 },
                     &d_ridge[strip * vector_width],
                     &highest });
        needed = only_highest ? std::max<double>(needed, highest) : needed;
    }
    const double lowest = needed * d_range_scallop * beams.scallop();
    d_candidates.clear();
    for (index range = 0; range < count(d_ridge); ++range) {
        if (d_ridge[range] > lowest) {
            d_candidates.push_back(range);
        }
    }
    std::sort(d_candidates.begin(), d_candidates.end(), [&](index a, index b) {
        return std::pair(d_ridge[a], b) > std::pair(d_ridge[b], a);
    });
}

//! Whether the beam \p from at \p range is on the flank of a peak that has been fitted.
bool peak_search::is_explained(index range, const bearing& from) const
{
    return std::any_of(d_fitted.begin(), d_fitted.end(), [&](const point_echo& peak) {
        const double in_range = square(peak.delay - d_ranges.delay(real(range)));
        return 12 * d_residual.weights().bandwidth() * in_range +
                   d_residual.beams().cells_apart_squared(peak, from) <
               square(flank);
    });
}

std::optional<target>
peak_search::judge(index range, const bearing& from, const target_list& known, double needed)
{
    array_beams& beams = d_residual.beams();
    point_echo echo;
    echo.point_to(from);
    beams.refine_direction(echo, snapshot(range));
    echo.gains = d_residual.weights().full_gains();
    beams.respond(echo, 1, d_steering.data());
    const auto power_at = [&](index at) {
        return at >= 0 && at < count(d_ridge) ? std::norm(inner(d_steering, snapshot(at))) : 0;
    };
    const double middle = power_at(range);
    const interpolated_peak peak =
        interpolate_peak(power_at(range - 1), middle, power_at(range + 1));
    echo.delay = d_ranges.delay(real(range) + peak.offset);

    // The most that it could turn out to be.
    const double factor = peak.factor / predicted_share;
    echo.value = std::sqrt(middle * factor);
    echo.array_power = d_array_power[range] * factor;
    const auto passing = [&](const point_echo& each) {
        const target found{ each, each, d_residual.false_alarms(known.level(each)) };
        return passes(d_settings, found) ? std::optional(found) : std::nullopt;
    };
    const bool first = known.subtracted().empty();
    if (echo.power() < needed || (!first && !passing(echo))) {
        return std::nullopt;
    }
    echo = d_fitted.emplace_back(d_residual.refitted(echo));
    if (first) {
        d_residual.estimate_noise(d_residual.fitter().latest_snapshot(), echo.gains.signal);
    }
    return passing(echo);
}

//! The delays, in cycles a subcarrier, where any beam could have the power of \p echo.
interval peak_search::delays_reaching(const point_echo& echo)
{
    interval delays{ echo.delay, echo.delay };
    for (index range = 0; range < count(d_ridge); ++range) {
        const double most = d_ridge[range] > 0 ? d_ridge[range] / d_residual.beams().scallop()
                                               : real(d_residual.elements()) * d_array_power[range];
        if (most >= d_range_scallop * echo.power()) {
            delays = { std::min(delays[0], d_ranges.delay(real(range) - 0.5)),
                       std::max(delays[1], d_ranges.delay(real(range) + 0.5)) };
        }
    }
    return delays;
}

//! Gives \p found its place on the user's grid, where that is asked for.
std::optional<target> peak_search::placed(target found, bool first)
{
    if (d_settings.refine && !d_settings.threshold) {
        return found;
    }
    echo_fitter& fitter = d_residual.fitter();
    found.on_grid = fitter.at(d_grid.nearest_on_grid(found.refined));
    if (first) {
        d_grid.compute({}, delays_reaching(found.on_grid));
        const point_echo highest = fitter.at(d_grid.echo_at(d_grid.powers().highest()));
        constexpr double rounding = 1e-4; // which must not choose a mirror image
        if (highest.power() > (1 + rounding) * found.on_grid.power()) {
            found.on_grid = highest;
        }
    }
    return passes(d_settings, found) ? std::optional(found) : std::nullopt;
}

std::optional<target> peak_search::next(const target_list& known)
{
    const bool first = known.subtracted().empty();
    const filter_gains gains = d_residual.weights().full_gains();
    find_array_power();
    if (first) {
        const auto strongest = std::max_element(d_array_power.begin(), d_array_power.end());
        d_residual.estimate_noise(snapshot(strongest - d_array_power.begin()), gains.signal);
    }
    d_range_scallop =
        predicted_share * axis_scallop(d_residual.weights().bandwidth(), d_ranges.step());
    double needed = d_residual.level_needed(d_settings) * d_residual.noise() * gains.noise;
    propose(needed, first);

    steered_beams& beams = d_residual.steered();
    std::optional<target> best;
    d_fitted.clear();
    for (const index range : d_candidates) {
        if (d_ridge[range] < needed * d_range_scallop * beams.scallop()) {
            break;
        }
        // Another lobe at this range may peak between two ranges, and be the higher there.
        for (const auto& lobe :
             beams.lobes(snapshot(range), needed * d_range_scallop, first ? d_range_scallop : 0)) {
            if (lobe.power < needed * d_range_scallop * beams.scallop() ||
                is_explained(range, lobe.place)) {
                continue;
            }
            const auto found = judge(range, lobe.place, known, needed);
            if (found && (!best || found->refined.power() > best->refined.power())) {
                best = found;
                needed = best->refined.power();
            }
        }
    }
    if (best && first && d_fitted.size() > 1) {
        d_residual.estimate_noise(best->refined);
    }
    return best ? placed(*best, first) : std::nullopt;
}

} // namespace gr::isac::kernel
