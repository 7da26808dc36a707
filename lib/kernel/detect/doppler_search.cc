// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/doppler_search.h"

#include "kernel/array/false_alarm.h"
#include "kernel/array/peak_shape.h"

#include <utility>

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
// Taking clutter out point by point is slow. So the more of the echoes taken out have failed, the
// higher a peak must be over its rough background: up to the full level after so many, or after as
// many as there may be targets. By trial.
constexpr index most_doubtful = 8;
constexpr int most_judgements = 4; // bounds the time

// Finding the map's floor takes time, so it is done only if the map has a peak of this level.
// Echoes that raise the noise estimate have one, unless they raise the floor as well.
constexpr double clutter_peak = 15;
// In a run of fewer frames, clutter and its sidelobes may fill half of the Doppler cells.
constexpr index fewest_for_floor = 16;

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
      d_background(d_map, rest)
{
}

point_echo doppler_search::begin()
{
    d_out_of_map.clear();
    d_least_pfas.clear();
    d_judged = 0;
    d_reopened = 0;
    d_refused.clear();
    d_map.compute(d_residual.kappa(), d_residual.beams());
    const auto highest = d_map.highest();
    d_map.cells().snapshot(highest.bin, highest.range, d_row);
    d_residual.estimate_noise(d_row, d_residual.weights().full_gains().signal);
    look_for_floor();
    if (d_residual.shapes().is_uneven_at(d_map.strength(highest) / d_residual.noise())) {
        measure_uneven_sidelobes();
    }
    return d_map.describe(highest).echo;
}

// It costs as much as taking out one echo the slow way, and mostly shows that none needs that. The
// sidelobes are symmetric about the echo, so one at the near end of the window shows them all.
void doppler_search::measure_uneven_sidelobes()
{
    constexpr double between_points = 2; // a margin: they may be 1.8 dB higher there
    point_echo exact;
    exact.delay = d_map.cells().ranges().delay(0);
    exact.doppler = 0.25; // any shift that is clear of the clutter
    exact.tolerance = precision_floor;
    point_echo even = exact;
    even.tolerance = 1;
    const float* history = d_residual.shapes().of(exact);
    const double highest = d_map.highest_difference(history, d_residual.shapes().of(even));
    run_weights& weights = d_residual.run().weights();
    weights.limit_uneven_sidelobes(between_points * highest / square(weights.total_gain()));
}

// Clutter that fills the range profile hides the noise there, but not at other Doppler shifts.
void doppler_search::look_for_floor()
{
    if (d_residual.weights().usable_frames() >= fewest_for_floor &&
        d_map.strength(d_map.highest()) > clutter_peak * d_residual.noise()) {
        d_residual.limit_noise(d_map.floor());
    }
}

void doppler_search::add_to_map(const point_echo& echo, double sign)
{
    d_map.add(d_residual.shapes().of(echo),
              d_residual.amplitudes(echo, sign),
              faintest * d_residual.noise());
}

//! Brings the map up to date with the residual.
void doppler_search::follow(const target_list& known)
{
    const std::vector<target>& targets = known.subtracted();
    const index before = count(d_out_of_map);
    d_out_of_map.resize(targets.size());
    std::vector<index> changed;
    index transforms = 0;
    for (index i = count(targets) - 1; i >= 0; --i) {
        const double least = stale * std::max(d_residual.noise(), targets[i].residue);
        if (i >= before || known.difference(targets[i].refined, d_out_of_map[i]) >= least) {
            changed.push_back(i);
            transforms += i < before ? 2 : 1;
        }
    }
    if (transforms > d_residual.elements()) { // the whole map takes one for each element
        d_map.compute(d_residual.kappa(), d_residual.beams());
        std::transform(targets.begin(),
                       targets.end(),
                       d_out_of_map.begin(),
                       [](const target& each) { return each.refined; });
        return;
    }
    for (const index i : changed) {
        add_to_map(targets[i].refined, -1);
        if (i < before) {
            add_to_map(d_out_of_map[i], 1);
        }
        d_out_of_map[i] = targets[i].refined;
    }
}

void doppler_search::propose(const interval& strengths, double needed)
{
    d_points.clear();
    d_candidates.clear();
    d_map.find_peaks(strengths, d_points);
    for (const auto& point : d_points) {
        if (d_refused.count({ point.bin, point.range }) == 0) {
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

point_echo doppler_search::on_grid(const point_echo& echo)
{
    const double step = 1 / (dopplers_per_cell * d_settings.integrate);
    const double steps = std::max(std::round(std::abs(echo.doppler) / step),
                                  std::ceil(clutter_notch(d_residual.weights()) / step));
    point_echo moved = d_grid.nearest_on_grid(echo);
    moved.doppler = std::copysign(steps * step, echo.doppler);
    return d_residual.fitter().at(moved);
}

//! \p candidate with the verdict `target` if it is to be taken out, and then fitted.
target doppler_search::admit(const peak& candidate, const target_list& known, double level)
{
    target found{ candidate.echo, candidate.echo };
    found.refined.gains = d_residual.weights().full_gains();
    found.refined.value = std::sqrt(candidate.strength * found.refined.gains.noise);
    const auto refuse = [&](peak_verdict why) {
        found.verdict = why;
        return found;
    };
    double skirts = 0;
    double around = 0;
    if (refuses()) {
        const index doubtful = known.with_verdict(peak_verdict::background);
        const double doubt =
            real(doubtful + 1) / real(std::max<index>(most_doubtful, d_settings.max_targets));
        const background::comparison hope =
            d_background.roughly_under(candidate, known.subtracted());
        found.background = around = hope.strength;
        if (hope.level < level ||
            candidate.strength < std::min(doubt, 1.0) * level * found.background) {
            return refuse(peak_verdict::background);
        }
        skirts = d_background.skirts_at(candidate);
        if (less_in_amplitude(candidate.strength, skirts) <
            predicted_share * level * d_residual.noise()) {
            found.background = skirts;
            return refuse(skirts > 0 ? peak_verdict::sidelobe : peak_verdict::noise);
        }
    }
    echo_fitter& fitter = d_residual.fitter();
    const point_echo fitted = fitter.fit(candidate.echo, d_residual.noise());
    if (known.subtracted().empty()) {
        d_residual.estimate_noise(fitter.latest_snapshot(), fitted.gains.signal);
    }
    const double noise = d_residual.noise();
    const double reached =
        std::min(known.level(fitted), less_in_amplitude(fitted.strength(), skirts) / noise);
    found = { fitted, fitted, d_residual.false_alarms(reached), found.verdict, around, around };
    if (refuses() && !passes(d_settings, found)) {
        return refuse(skirts > 0 ? peak_verdict::sidelobe : peak_verdict::noise);
    }
    found.refined = fitter.finish(fitted, noise);
    found.on_grid = d_settings.refine ? found.refined : on_grid(found.refined);
    // A slow echo's power went out with the clutter, but its sidelobes did not.
    return passes(d_settings, found) || is_too_slow(found.refined, d_residual.weights())
               ? found
               : refuse(peak_verdict::noise);
}

void doppler_search::judge(target_list& known, index i)
{
    target& each = known[i];
    const double level = d_background.measure(each, known.subtracted());
    each.pfa = std::max(d_least_pfas[i], d_residual.false_alarms(level));
    const bool reports_all = !d_settings.threshold && d_settings.pfa == 1;
    if (refuses() && !passes(d_settings, each)) {
        each.verdict = peak_verdict::background;
    } else if (!reports_all && is_too_slow(each.refined, d_residual.weights())) {
        each.verdict = peak_verdict::too_slow;
    } else {
        each.verdict = peak_verdict::target;
    }
}

void doppler_search::judge_latest(target_list& known)
{
    follow(known);
    d_least_pfas.push_back(known.subtracted().back().pfa);
    judge(known, count(d_least_pfas) - 1);
    d_judged = count(d_least_pfas) == 1 ? 1 : d_judged;
}

// A background that has fallen may call for better fits, which lower it again.
void doppler_search::judge_all(target_list& known)
{
    if (std::exchange(d_judged, count(known.subtracted())) == count(known.subtracted())) {
        return;
    }
    judge_from_scratch(known);
    for (int round = 0; round < most_judgements && known.settle(); ++round) {
        follow(known);
        judge_from_scratch(known);
    }
}

// All start as points. One that fails adds to the background of the others, so the weakest go
// first, and the rounds end when no more fail.
void doppler_search::judge_from_scratch(target_list& known)
{
    const index echoes = count(known.subtracted());
    look_for_floor();
    for (index i = 0; i < echoes; ++i) {
        known[i].verdict = peak_verdict::target;
    }
    for (bool failed = true; failed;) {
        failed = false;
        for (index i = echoes - 1; i >= 0; --i) {
            if (known[i].verdict != peak_verdict::background) {
                judge(known, i);
                failed = failed || known[i].verdict == peak_verdict::background;
            }
        }
    }
}

std::vector<target> doppler_search::refused() const
{
    std::vector<target> peaks;
    peaks.reserve(d_refused.size());
    for (const auto& [point, each] : d_refused) {
        peaks.push_back(each);
    }
    return peaks;
}

// What made a peak look like clutter may have been taken out since.
std::optional<target> doppler_search::next(target_list& known, bool last)
{
    const std::optional<target> found = find(known, last);
    if (found ||
        std::exchange(d_reopened, count(known.subtracted())) == count(known.subtracted())) {
        return found;
    }
    judge_all(known);
    for (auto each = d_refused.begin(); each != d_refused.end();) {
        each =
            each->second.verdict == peak_verdict::noise ? std::next(each) : d_refused.erase(each);
    }
    return find(known, last);
}

std::optional<target> doppler_search::find(const target_list& known, bool last)
{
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
            const target found = admit(candidate, known, level);
            if (found.verdict != peak_verdict::target) {
                if (!best) { // or the best, which is still in the map, may be the cause
                    d_refused.insert({ { candidate.at.bin, candidate.at.range }, found });
                }
            } else if (!last) {
                return found;
            } else if (!best || found.refined.strength() > best->refined.strength()) {
                best = found;
            }
        }
    }
    return best;
}

} // namespace gr::isac::kernel
