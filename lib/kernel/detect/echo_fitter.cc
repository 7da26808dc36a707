// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/echo_fitter.h"

#include "kernel/array/peak_shape.h"

namespace gr::isac::kernel {
namespace {

// These three bound the time spent on a peak that does not converge.
constexpr int most_steps = 16;
constexpr int most_cuts = 6;
constexpr int most_direction_rounds = 8;
// The patch's segments alias strong echoes of other Doppler shifts, the more the further a fit
// moves from the cut. It may move so many Doppler cells, and is trusted within so many.
constexpr double farthest_from_cut = 0.5;
constexpr double near_cut = 0.1;
// The patch's length and its segments are chosen for one walk. They serve within so many cells.
constexpr double walk_from_cut = 0.25;
// Only noise ties range to direction. After a change of direction this small, in cells, 1e-4 of
// the peak is left to gain.
constexpr double last_direction_step = 0.005;
// Noise makes a free walk gain this much, in units of the noise, once in 100,000 echoes.
constexpr double significant_gain = 10;
// With fewer segments, a walk is not fitted: they are too few to show a drift in range.
constexpr index fewest_segments_for_walk = 4;
// Clutter removal leaves a ramp of an echo this slow, in Doppler cells. That of any slower one
// differs from it by under 3e-4 of its energy.
constexpr double slowest_fit = 0.02;
// Keeps the gain positive where each subcarrier is sent too briefly to show a Doppler shift.
constexpr double least_exact_share = 1e-3;
// Keeps an axis with neither slope nor curvature from dividing by zero.
constexpr double least_curvature = 1e-9;

//! Solves −curvatures·step = slopes on the \p free axes, with the slopes given in \p step. False
//! unless the surface is concave there.
bool newton_step(per_axis<per_axis<double>> curvatures,
                 const per_axis<bool>& free,
                 per_axis<double>& step)
{
    for (index a = 0; a < axes; ++a) {
        if (free[a] && !(curvatures[a][a] < 0)) {
            return false;
        }
        for (index b = 0; free[a] && b < axes; ++b) {
            if (b != a && free[b]) {
                const double factor = curvatures[b][a] / curvatures[a][a];
                step[b] -= factor * step[a];
                for (index c = 0; c < axes; ++c) {
                    curvatures[b][c] -= factor * curvatures[a][c];
                }
            }
        }
    }
    for (index a = 0; a < axes; ++a) {
        step[a] = free[a] ? -step[a] / curvatures[a][a] : 0;
    }
    return true;
}

double longest_of(const per_axis<double>& step)
{
    return std::max({ std::abs(step[0]), std::abs(step[1]), std::abs(step[2]), std::abs(step[3]) });
}

bool pushes_out(double value, const interval& limits, double slope)
{
    constexpr double rounding = 1e-12; // a grid's last point is a sum of its steps
    return slope < 0 ? value <= limits[0] + rounding : slope > 0 && value >= limits[1] - rounding;
}

bool goes_all_round(const interval& frequencies)
{
    constexpr double rounding = 1e-9;
    return frequencies[1] - frequencies[0] > 1 - rounding;
}

} // namespace

echo_fitter::echo_fitter(const coherent_run& run, echo_shape& shape, const parameters& params)
    : d_run(run),
      d_shape(shape),
      d_patch(run, params),
      d_delays(params.delays()),
      d_walk_per_doppler(run.weights().frames() > 1 ? walk_per_doppler(params) : 0),
      d_slowest(run.weights().removes_clutter() ? slowest_fit / real(run.weights().frames()) : 0)
{
}

void echo_fitter::begin(array_beams& beams)
{
    d_beams = &beams;
    d_frequencies = beams.frequencies().value_or(interval{});
}

// An error in the gain leaves its square behind, and stays in the energy that gives the noise.
bool echo_fitter::needs_exact_gain(const point_echo& echo, double noise) const
{
    constexpr double noise_precision = 0.003; // the noise estimate may be off by 0.013 dB
    const run_weights& weights = d_run.weights();
    const double error = weights.gain_error(echo);
    const double snr = echo.power() > 0 ? echo.strength() / noise : 0;
    return square(error) * snr > negligible_error ||
           error * snr > noise_precision * weights.samples();
}

void echo_fitter::cut(const point_echo& around, double noise)
{
    d_cut = around;
    d_patch.cut(around);
    d_exact_gain.reset();
    if (needs_exact_gain(around, noise)) {
        d_exact_gain = d_shape.exact_gain(around, d_patch.frame_times());
    }
}

gain_expansion echo_fitter::gain_at(const point_echo& place) const
{
    gain_expansion gain;
    if (!d_exact_gain) {
        d_patch.gains(place.doppler, &gain);
        return gain;
    }
    gain = *d_exact_gain;
    const std::array moves{ (place.doppler - d_cut.doppler) / d_patch.cells()[doppler_axis],
                            (place.walk - d_cut.walk) / d_patch.cells()[walk_axis] };
    for (index a = 0; a < 2; ++a) {
        const double change = gain.curvatures[a][0] * moves[0] + gain.curvatures[a][1] * moves[1];
        gain.value += (gain.slopes[a] + change / 2) * moves[a];
        gain.slopes[a] += change;
    }
    return gain;
}

// With v the output, log|v|² has the slopes 2·Re(v′/v) and the curvatures 2·Re(v″/v − v′·v′/v²).
echo_fitter::surface echo_fitter::evaluate(const point_echo& place)
{
    surface here{ d_patch.expand(place, *d_beams) };
    const auto& [value, slopes, curvatures] = here.output;
    const gain_expansion gain = gain_at(place);
    // A tenth of what the slowest fit keeps. Gaps that recur can leave less at other shifts.
    const double least_gain = square(pi * slowest_fit) / 30;
    if (std::norm(value) == 0 || gain.value < least_gain * d_run.weights().full_gains().signal) {
        return here;
    }
    here.height = std::norm(value) / gain.value;
    const cdouble inverse = std::conj(value) / std::norm(value);
    for (index a = 0; a < axes; ++a) {
        here.slopes[a] = 2 * (slopes[a] * inverse).real();
        for (index b = 0; b < axes; ++b) {
            here.curvatures[a][b] =
                2 * ((curvatures[a][b] - slopes[a] * inverse * slopes[b]) * inverse).real();
        }
    }
    for (index a = 0; a < 2; ++a) {
        here.slopes[doppler_axis + a] -= gain.slopes[a] / gain.value;
        for (index b = 0; b < 2; ++b) {
            here.curvatures[doppler_axis + a][doppler_axis + b] -=
                gain.curvatures[a][b] / gain.value -
                gain.slopes[a] * gain.slopes[b] / square(gain.value);
        }
    }
    return here;
}

point_echo echo_fitter::moved(const point_echo& from, const per_axis<double>& step) const
{
    const auto& cells = d_patch.cells();
    point_echo to = from;
    to.frequency += step[angle_axis] * cells[angle_axis];
    if (!goes_all_round(d_frequencies)) {
        to.frequency = std::clamp(to.frequency, d_frequencies[0], d_frequencies[1]);
    }
    to.delay =
        std::clamp(from.delay + step[range_axis] * cells[range_axis], d_delays[0], d_delays[1]);
    const double reach = farthest_from_cut * cells[doppler_axis];
    to.doppler = std::clamp(from.doppler + step[doppler_axis] * cells[doppler_axis],
                            d_patch.doppler() - reach,
                            d_patch.doppler() + reach);
    if (std::abs(to.doppler) < d_slowest) { // the ramp is alike on both sides, so the fit crosses
        to.doppler =
            std::copysign(d_slowest, step[doppler_axis] != 0 ? step[doppler_axis] : from.doppler);
    }
    // A walk spreads the filter in Doppler, and this much keeps it well clear of the clutter.
    const double most_walk = std::abs(d_patch.doppler()) * cells[range_axis] / 2;
    if (step[walk_axis] != 0) {
        const double tied = d_walk_per_doppler * d_patch.doppler();
        to.walk = std::clamp(
            from.walk + step[walk_axis] * cells[walk_axis], tied - most_walk, tied + most_walk);
    }
    return to;
}

per_axis<bool>
echo_fitter::free_axes(const point_echo& place, const surface& here, bool walk_too) const
{
    const double slope = here.slopes[doppler_axis];
    const double reach = farthest_from_cut * d_patch.cells()[doppler_axis];
    const bool off_patch =
        pushes_out(place.doppler, { d_patch.doppler() - reach, d_patch.doppler() + reach }, slope);
    return { d_frequencies[0] < d_frequencies[1] &&
                 (goes_all_round(d_frequencies) ||
                  !pushes_out(place.frequency, d_frequencies, here.slopes[angle_axis])),
             !pushes_out(place.delay, d_delays, here.slopes[range_axis]),
             d_patch.segments() > 1 && !off_patch,
             walk_too };
}

point_echo echo_fitter::maximise(const point_echo& start, bool walk_too)
{
    point_echo best = moved(start, {});
    d_peak = evaluate(best);
    for (int attempt = 0; attempt < most_steps; ++attempt) {
        const per_axis<bool> free = free_axes(best, d_peak, walk_too);
        per_axis<double> step = d_peak.slopes;
        const bool concave = newton_step(d_peak.curvatures, free, step);
        for (index a = 0; !concave && a < axes; ++a) {
            // Each axis on its own then, and no further than the longest step.
            const double slope = d_peak.slopes[a];
            const double curvature = std::max(
                { -d_peak.curvatures[a][a], std::abs(slope) / longest_step, least_curvature });
            step[a] = free[a] ? slope / curvature : 0;
        }
        if (longest_of(step) < last_step) {
            // The last step is so short that the expansion gives the output there.
            const point_echo peak = moved(best, step);
            const per_axis<double> taken{ peak.frequency - best.frequency,
                                          peak.delay - best.delay,
                                          peak.doppler - best.doppler,
                                          peak.walk - best.walk };
            const auto& cells = d_patch.cells();
            expansion& output = d_peak.output;
            for (index a = 0; a < axes; ++a) {
                cdouble slope = output.slopes[a];
                for (index b = 0; b < axes; ++b) {
                    slope += output.curvatures[a][b] * (taken[b] / cells[b] / 2);
                }
                output.value += slope * (taken[a] / cells[a]);
            }
            best = peak;
            break;
        }
        // A step that leads downhill is halved until it does not.
        for (double scale = std::min(1.0, longest_step / longest_of(step)); attempt < most_steps;
             scale /= 2, ++attempt) {
            const point_echo tried =
                moved(best, { scale * step[0], scale * step[1], scale * step[2], scale * step[3] });
            const surface there = evaluate(tried);
            if (there.height >= d_peak.height) {
                best = tried;
                d_peak = there;
                break;
            }
        }
    }
    best.value = d_peak.output.value;
    return best;
}

void echo_fitter::complete(point_echo& echo)
{
    echo.gains = d_patch.gains(echo.doppler);
    if (d_exact_gain) {
        const double share = std::max(gain_at(echo).value / echo.gains.signal, least_exact_share);
        echo.gains = { share * echo.gains.signal, share * echo.gains.noise };
    }
    echo.array_power = energy(d_patch.snapshot(echo));
}

point_echo echo_fitter::maximise_in_turn(point_echo echo, bool walk_too)
{
    for (int round = 0; round < most_direction_rounds; ++round) {
        echo = maximise(echo, walk_too);
        complete(echo);
        if (d_beams->refine_direction(echo, d_patch.latest_snapshot()) < last_direction_step) {
            break;
        }
    }
    return echo;
}

// The patch holds only near the place where it was cut.
bool echo_fitter::needs_new_cut(const point_echo& fitted, double noise) const
{
    const auto& cells = d_patch.cells();
    const double in_doppler = std::abs(fitted.doppler - d_cut.doppler) / cells[doppler_axis];
    // Within a segment the phase is off by a ramp of this many radians.
    const double ramp = 2 * pi * in_doppler / real(d_patch.segments());
    const double kept = fitted.gains.signal / d_run.weights().full_gains().signal;
    return in_doppler > near_cut || (!d_exact_gain && needs_exact_gain(fitted, noise)) ||
           square(ramp) / 12 * fitted.strength() / kept > negligible_error * noise ||
           std::abs(fitted.delay - d_cut.delay) > cells[range_axis] ||
           std::abs(fitted.walk - d_cut.walk) > walk_from_cut * cells[walk_axis];
}

point_echo echo_fitter::settle(point_echo echo, double noise, bool walk_too)
{
    bool settled = false;
    for (int cuts = 0; cuts < most_cuts && !settled; ++cuts) {
        echo.walk = walk_too ? echo.walk : d_walk_per_doppler * echo.doppler;
        cut(echo, noise);
        echo = maximise_in_turn(echo, walk_too);
        settled = !needs_new_cut(echo, noise);
    }
    if (!settled) {
        cut(echo, noise);
        echo.value = d_patch.output(echo, *d_beams);
        complete(echo);
    }
    // A whole cycle across the array is the same wave, but for a sign if no element is central.
    const double turns = echo.frequency > d_frequencies[1]
                             ? std::ceil(echo.frequency - d_frequencies[1])
                             : std::min(0.0, std::floor(echo.frequency - d_frequencies[0]));
    if (turns != 0) {
        echo.frequency = std::clamp(echo.frequency - turns, d_frequencies[0], d_frequencies[1]);
        echo.value *= phasor(turns * (1 / d_patch.cells()[angle_axis] - 1) / 2);
    }
    echo.tolerance = negligible_error * noise / std::max(echo.strength(), noise);
    return echo;
}

point_echo echo_fitter::fit(const point_echo& start, double noise)
{
    return settle(start, noise, false);
}

point_echo echo_fitter::finish(const point_echo& fitted, double noise)
{
    if (d_patch.segments() < fewest_segments_for_walk) {
        return fitted;
    }
    // A Newton step predicts the gain, from the curvature at the peak: π²/18 in cells walked.
    // Further off the objective is flatter, so half of the gain is enough to try.
    const double curvature = square(pi) / 18;
    const double predicted = square(d_peak.slopes[walk_axis]) / (2 * curvature) * fitted.strength();
    if (predicted < significant_gain / 2 * noise) {
        return fitted;
    }
    const point_echo freed = settle(fitted, noise, true);
    return freed.strength() > fitted.strength() + significant_gain * noise ? freed : fitted;
}

point_echo echo_fitter::at(const point_echo& place)
{
    point_echo echo = place;
    d_patch.cut(echo);
    d_exact_gain.reset();
    echo.value = d_patch.expand(echo, *d_beams).value;
    complete(echo);
    return echo;
}

double echo_fitter::flanks(const point_echo& echo, double apart)
{
    double sum = 0;
    double sides = 0;
    for (const double side : { -apart, apart }) {
        point_echo beside = echo;
        beside.delay += side;
        if (beside.delay >= d_delays[0] && beside.delay <= d_delays[1]) {
            // A band that is much narrower than the frame has cells longer than a patch.
            if (apart > echo_patch::room_cells * d_patch.cells()[range_axis]) {
                d_patch.cut(beside);
            } else if (sides == 0) {
                d_patch.cut(echo);
            }
            sum += (d_patch.output(beside, *d_beams) / echo.value).real();
            ++sides;
        }
    }
    return sides > 0 ? sum / sides : -1;
}

const cvector& echo_fitter::snapshot(const point_echo& place)
{
    d_patch.cut(place);
    return d_patch.snapshot(place);
}

} // namespace gr::isac::kernel
