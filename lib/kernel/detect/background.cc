// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/background.h"

#include "kernel/array/false_alarm.h"

namespace gr::isac::kernel {
namespace {

// The fewest and the most cells of a window either side of its middle. With 65 cells in all, having
// to estimate the level costs 0.6 dB.
constexpr interval half_width{ 2, 32 };
// Among fewer cells of a line, too many are an echo's own; more add little.
constexpr interval line_cells{ 12, 128 };
// In a shorter run, the two windows are all the cells that there are.
constexpr double fewest_doppler_cells = 7.5;
// An amplitude and a Doppler shift are three real numbers, and a cell holds two.
constexpr double cells_per_fit = 1.5;
// Two points either side of zero Doppler that are nearer than their main lobes are wide, less a
// tenth for the errors of their fits, are one thing that sways.
constexpr double resolved_cells = 1.8;
// Where the run has clutter of their speed anyway, so are two that are this far apart. Such pairs
// are what leaves with a spread of one cell were measured to pass for.
constexpr double resolved_in_clutter = 3.6;
// From this Doppler cell on, an echo has four cells that are slower by one or more. Clutter with a
// spread of two cells is so many times the highest of those in one cell of 1,000. A torso is so
// many times two limbs that move alike.
constexpr double clear_cells = 3;
constexpr double towering = 4;
// A window with fewer cells left says nothing: the fits may have emptied it by chance.
constexpr double fewest_cells = 2;
// Noise alone passes for clutter in about one test in 100,000,
constexpr double deviations = 4.3;
// and where the two sides together show more than noise, a quiet side does so in one of ten.
constexpr double deviations_of_a_side = 1.3;
// A line has cells enough that taking noise for more costs little, once in 1,000 tests.
constexpr double deviations_of_a_line = 3.1;
// A cell so many times the mean of its line holds an echo. One of noise in 400 does.
constexpr double outlier = 6;

background::comparison compare(const point_echo& echo, const level_estimate& local)
{
    return { local.strength, known_noise_level(echo.strength() / local.strength, local.samples) };
}

} // namespace

void background::aim(const point_echo& echo)
{
    d_at = d_map.nearest(echo);
    d_map.steering_for(echo, d_steering);
    d_cell = 1 / std::sqrt(12 * d_residual.weights().duration() + 1);
}

// Still echoes, where those are wanted, may well fill every range, and have no other side.
bool background::is_still(const point_echo& echo) const
{
    return !d_residual.weights().removes_clutter() && std::abs(wrapped(echo.doppler)) < d_cell / 2;
}

bool background::resolves_doppler() const { return 1 / d_cell >= fewest_doppler_cells; }

//! The magnitudes of the Doppler shifts in \p echo's windows, in cycles a frame.
interval background::shifts_around(const point_echo& echo) const
{
    const double shift = std::abs(wrapped(echo.doppler));
    const double half = std::clamp(shift / 2, half_width[0] * d_cell, half_width[1] * d_cell);
    // Near half a cycle, where the two sides meet, a window keeps its width.
    const double fastest = std::min(shift + half, 0.5);
    return { fastest - 2 * half, fastest };
}

//! \p echo, of the strength \p own, counts as taken out. This also leaves the strengths outside \p
//! echo's own main lobe in d_strengths.
background::sides background::read_windows(const point_echo& echo, double own)
{
    const auto [slowest, fastest] = shifts_around(echo);
    const index bins = d_map.cells().dopplers();
    const double cells_per_bin = 1 / (d_cell * real(bins));
    const index first = ceil_index(
        std::max(slowest * real(bins), 0.5 * real(bins) / real(d_residual.weights().frames())));
    const double own_shift = echo.doppler - std::floor(echo.doppler);
    sides both{};
    d_strengths.clear();
    for (index step = first; step <= floor_index(fastest * real(bins) + 0.5); ++step) {
        for (index side = 0; side < 2; ++side) {
            const index bin = side == 0 ? step : bins - step;
            if (!d_map.is_searched(bin)) {
                continue;
            }
            const double strength = d_map.strength_in_beam({ bin, d_at.range }, d_steering);
            both[side].energy += strength * cells_per_bin;
            both[side].cells += cells_per_bin;
            const double apart = std::abs(real(bin) / real(bins) - own_shift);
            if (std::min(apart, 1 - apart) > d_cell) {
                d_strengths.push_back(static_cast<float>(strength));
                both[side].stronger += strength > own ? strength * cells_per_bin : 0;
            }
        }
    }
    both[wrapped(echo.doppler) > 0 ? 0 : 1].cells -= cells_per_fit;
    return both;
}

//! The share of \p a's strength that is in \p b's beam and at its range, sidelobes aside.
double background::overlap(const point_echo& a, const point_echo& b) const
{
    const double apart = d_residual.beams().cells_apart_squared(a, b) +
                         12 * d_residual.weights().bandwidth() * square(wrapped(a.delay - b.delay));
    return std::exp(-square(pi) / 3 * apart);
}

//! Whether \p echo is far over all that is slower, on both sides, bar targets clear of the clutter.
bool background::towers(const point_echo& echo, const std::vector<target>& taken_out) const
{
    const double shift = std::abs(wrapped(echo.doppler));
    const double most = echo.strength() / towering;
    const index bins = d_map.cells().dopplers();
    for (index step = 1; real(step) < (shift - d_cell) * real(bins); ++step) {
        for (const index bin : { step, bins - step }) {
            if (d_map.strength_in_beam({ bin, d_at.range }, d_steering) > most) {
                return false;
            }
        }
    }
    return shift >= clear_cells * d_cell &&
           std::none_of(taken_out.begin(), taken_out.end(), [&](const target& each) {
               const double other = std::abs(wrapped(each.refined.doppler));
               const bool clear =
                   each.verdict == peak_verdict::target && other >= clear_cells * d_cell;
               return other < shift - d_cell && !clear &&
                      overlap(each.refined, echo) * each.refined.strength() > most;
           });
}

//! Corrects \p both windows of \p echo for the others that were \p taken_out of them.
//! \p at_best disregards their verdicts.
void background::allow_for(const std::vector<target>& taken_out,
                           const point_echo& echo,
                           bool at_best,
                           sides& both) const
{
    const interval shifts = shifts_around(echo);
    const auto is_within = [&](const target& each) {
        const double shift = std::abs(wrapped(each.refined.doppler));
        return &each.refined != &echo && shift >= shifts[0] - d_cell && shift <= shifts[1] &&
               !is_still(each.refined);
    };
    const bool clutter_shows =
        !at_best && std::any_of(taken_out.begin(), taken_out.end(), [&](const target& each) {
            return each.verdict == peak_verdict::background && is_within(each);
        });
    const double resolved = d_cell * (clutter_shows ? resolved_in_clutter : resolved_cells);
    for (const target& each : taken_out) {
        if (!is_within(each)) {
            continue;
        }
        const point_echo& other = each.refined;
        const double share = overlap(other, echo);
        const double shift = wrapped(other.doppler);
        const double own = wrapped(echo.doppler);
        const bool across_zero = shift * own < 0 || is_too_slow(other, d_residual.weights());
        if ((!at_best && each.verdict == peak_verdict::background) ||
            (across_zero && std::abs(shift - own) < resolved)) {
            for (window& side : both) { // clutter is alike on both
                side.energy += share * other.strength() / 2;
                side.stronger += share * other.strength() / 2;
            }
        } else {
            window& side = both[shift > 0 ? 0 : 1];
            side.cells -= share * cells_per_fit;
            side.others += share;
        }
    }
}

//! The windows that can tell whether there is clutter, each with the deviations that it takes. One
//! side alone can only if no other point was needed to quieten it.
std::vector<std::pair<background::window, double>> background::witnesses(const sides& both)
{
    std::vector<std::pair<window, double>> able;
    const window together{ both[0].energy + both[1].energy,
                           both[0].cells + both[1].cells,
                           both[0].stronger + both[1].stronger };
    if (together.cells >= fewest_cells) {
        able.emplace_back(together, deviations);
    }
    for (const window& side : both) {
        if (side.cells >= fewest_cells && std::round(side.others) == 0) {
            able.emplace_back(side, deviations_of_a_side);
        }
    }
    return able;
}

//! Empty if the windows show only noise.
std::optional<background::comparison> background::spread_clutter(const point_echo& echo,
                                                                 const sides& both) const
{
    const double noise = d_residual.noise();
    comparison best{ echo.strength(), 0 };
    for (const auto& [each, by] : witnesses(both)) {
        const double mean = each.energy / each.cells;
        if (mean <= noise * mean_power_at(by, each.cells)) {
            return std::nullopt;
        }
        const comparison with_this = compare(echo, { mean, each.cells });
        best = with_this.level > best.level ? with_this : best;
    }
    return best;
}

//! The mean of d_strengths, bar those that stand out, if that is clearly above the noise. They
//! amount to so many independent \p samples.
std::optional<level_estimate> background::level_over_noise(double samples) const
{
    const index size = count(d_strengths);
    if (size == 0) {
        return std::nullopt;
    }
    const index middle = (size - 1) / 2;
    // The gaps between n sorted exponentials have the means 1/n, 1/(n − 1), and so on. Their sum
    // up to the median is close to this logarithm.
    const double expected = std::log((real(size) + 0.5) / (real(size - middle) - 0.5));
    const double limit = outlier * simd::nth_smallest(d_strengths.data(), size, middle) / expected;
    double sum = 0;
    double kept = 0;
    for (const float strength : d_strengths) {
        sum += strength <= limit ? strength : 0;
        kept += strength <= limit ? 1 : 0;
    }
    // The mean of an exponential under its limit, as a share of its whole mean.
    const double under_limit = 1 - outlier / std::expm1(outlier);
    const level_estimate local{ sum / (kept * under_limit), samples * kept / real(size) };
    return local.strength > d_residual.noise() * mean_power_at(deviations_of_a_line, local.samples)
               ? std::optional(local)
               : std::nullopt;
}

std::optional<level_estimate> background::along_doppler()
{
    const index bins = d_map.cells().dopplers();
    const index cells = floor_index(std::min(1 / d_cell, line_cells[1]));
    d_strengths.clear();
    for (index i = 0; real(cells) >= line_cells[0] && i < cells; ++i) {
        if (const index bin = (2 * i + 1) * bins / (2 * cells); d_map.is_searched(bin)) {
            d_strengths.push_back(
                static_cast<float>(d_map.strength_in_beam({ bin, d_at.range }, d_steering)));
        }
    }
    return level_over_noise(real(count(d_strengths)));
}

std::optional<level_estimate> background::along_range()
{
    const range_grid& ranges = d_map.cells().ranges();
    const double last = real(ranges.points() - 1);
    const double points_per_cell =
        1 / (ranges.step() * std::sqrt(12 * d_residual.weights().bandwidth()));
    if (!(last / points_per_cell >= line_cells[0])) {
        return std::nullopt;
    }
    const index cells = floor_index(std::min(last / points_per_cell, line_cells[1]));
    const double span = real(cells) * points_per_cell;
    const double first = std::clamp(real(d_at.range) - span / 2, 0.0, std::max(0.0, last - span));
    d_strengths.clear();
    for (index i = 0; i <= cells; ++i) {
        const index range = floor_index(first + real(i) * points_per_cell);
        d_strengths.push_back(
            static_cast<float>(d_map.strength_in_beam({ d_at.bin, range }, d_steering)));
    }
    return level_over_noise(real(cells));
}

double background::measure(target& found, const std::vector<target>& taken_out)
{
    const point_echo& echo = found.refined;
    aim(echo);
    double level = d_residual.level(echo.strength());
    found.background = found.residue = d_residual.noise();
    const auto consider = [&](const comparison& each) {
        found.background = each.level < level ? each.strength : found.background;
        level = std::min(level, each.level);
    };
    if (is_still(echo)) {
        return level;
    }
    if (const auto ridge = along_range()) {
        consider(compare(echo, *ridge));
    }
    if (!resolves_doppler()) {
        return level;
    }
    sides both = read_windows(echo, echo.strength());
    const double left =
        (both[0].energy + both[1].energy) / (both[0].cells + both[1].cells + cells_per_fit);
    allow_for(taken_out, echo, false, both);
    const auto clutter = spread_clutter(echo, both);
    if (clutter && !towers(echo, taken_out)) {
        consider(*clutter);
    } else if (const auto floor = along_doppler()) { // too faint to show in a window
        consider(compare(echo, *floor));
    }
    if (clutter) { // which disturbs the fit either way
        found.background = std::max(found.background, std::min(left, clutter->strength));
    }
    found.residue = std::min(found.background, left);
    return level;
}

background::comparison background::roughly_under(const peak& candidate,
                                                 const std::vector<target>& taken_out)
{
    constexpr double any_level = std::numeric_limits<double>::infinity();
    const point_echo& echo = candidate.echo;
    aim(echo);
    if (is_still(echo)) {
        return { 0, any_level };
    }
    const double ridge = along_range().value_or(level_estimate{}).strength;
    if (!resolves_doppler()) {
        return { ridge, any_level };
    }
    sides both = read_windows(echo, candidate.strength);
    const double cells = real(count(d_strengths)) / (d_cell * real(d_map.cells().dopplers()));
    comparison hope{ std::max(ridge, level_over_noise(cells).value_or(level_estimate{}).strength),
                     0 };
    allow_for(taken_out, echo, true, both);
    for (const auto& [each, by] : witnesses(both)) {
        const double ratio = candidate.strength * each.cells / each.stronger;
        hope.level = std::max(hope.level, known_noise_level(ratio, each.cells));
    }
    return hope;
}

// An echo is a product of its range and its Doppler shift, so the sidelobes at a point are those of
// some stronger point on one of its two lines.
double background::skirts_at(const peak& candidate)
{
    if (d_map.strength(d_map.highest()) <= candidate.strength) {
        return 0;
    }
    aim(candidate.echo);
    const run_weights& weights = d_residual.weights();
    const range_doppler_cells& cells = d_map.cells();
    double most = 0;
    const auto look_at = [&](const range_doppler_map::point& at) {
        if (d_map.strength(at) <= candidate.strength) {
            return;
        }
        const double share =
            weights.range_sidelobes(real(at.range - candidate.at.range) * cells.ranges().step()) *
            weights.doppler_sidelobes(cells.doppler(real(at.bin - candidate.at.bin)));
        if (share * d_map.strength(at) > most) {
            most = std::max(most, share * d_map.strength_in_beam(at, d_steering));
        }
    };
    for (index range = 0; range < cells.ranges().points(); ++range) {
        look_at({ candidate.at.bin, range });
    }
    for (index bin = 0; bin < cells.dopplers(); ++bin) {
        look_at({ bin, candidate.at.range });
    }
    return most;
}

} // namespace gr::isac::kernel
