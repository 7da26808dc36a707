// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/target_list.h"

#include "kernel/array/false_alarm.h"

namespace gr::isac::kernel {
namespace {

// A κ̂ that is a little off leaves part of a subtracted target behind, at every angle.
// That part is taken to be at most this share of the target in any one cell.
constexpr double worst_leftover = 0.0025;
// The array's misfit can all fall into one beam, and from the worst direction it is about four
// times its mean. A peak needs a level of about ten to pass, so 4/10 of the misfit counts as noise.
constexpr double misfit_in_one_beam = 0.4;
// A change of this much, in units of its background, adds 2 % to the variance of a target's fit.
constexpr double worth_refitting = 0.02;
// Until the search ends, it is enough that what a fit leaves is lost in the background.
constexpr double worth_refitting_now = 0.5;
// Two points this close, in cells, trade their energy in ever smaller steps that fit hardly better.
// That ends once a step is too faint to be found, or a tenth of what an echo may leave anyway.
constexpr double entangled = 0.8;
constexpr double faintest_step = 10;
// A step of over this share of the one before is on such a crawl, and is made so many times longer.
// That speeds it up by ω/(2 − ω), and from 2 on it would not converge.
constexpr double crawling = 0.5;
constexpr double over_relaxation = 1.8;
constexpr int most_rounds = 30; // bounds the time: targets within a cell converge slowly
// A scatterer that is no exact point takes several points this close, in cells, to subtract.
constexpr double unresolved = 0.6;

//! \p after, moved further on from \p before by the share \p more of that step.
point_echo extrapolated(const point_echo& before, point_echo after, double more)
{
    for (const auto part : std::array<double point_echo::*, 3>{
             &point_echo::delay, &point_echo::doppler, &point_echo::walk }) {
        after.*part += more * (after.*part - before.*part);
    }
    after.value += more * (after.value - before.value * (after.gains.signal / before.gains.signal));
    return after;
}

} // namespace

double target_list::sidelobes(const point_echo& a, const point_echo& b) const
{
    const run_weights& weights = d_residual.weights();
    return weights.range_sidelobes(a.delay - b.delay) *
           weights.doppler_sidelobes(a.doppler - b.doppler);
}

double target_list::cells_apart_squared(const point_echo& a, const point_echo& b) const
{
    const run_weights& weights = d_residual.weights();
    return d_residual.beams().cells_apart_squared(a, b) +
           12 * (weights.bandwidth() * square(wrapped(a.delay - b.delay)) +
                 weights.duration() * square(wrapped(a.doppler - b.doppler)));
}

// A move of c cells changes (π·c)²/3 of an echo's energy.
double target_list::difference(const point_echo& a, const point_echo& b) const
{
    const run_weights& weights = d_residual.weights();
    const double walked = 12 * weights.bandwidth() * weights.duration() * square(a.walk - b.walk);
    return square(pi) / 3 * (cells_apart_squared(a, b) + walked) * a.strength() +
           std::norm(a.value - b.value) / a.gains.noise;
}

void target_list::disturb_others(index source, double strength)
{
    const point_echo& from = d_targets[source].refined;
    for (index i = 0; i < count(d_targets); ++i) {
        const point_echo& to = d_targets[i].refined;
        const double least =
            std::max(faintest_step * d_residual.noise(), worst_leftover / 10 * to.strength());
        if (i != source &&
            (strength > least || cells_apart_squared(from, to) > square(entangled))) {
            d_disturbances[i] += strength * sidelobes(from, to);
        }
    }
}

void target_list::refit(index i)
{
    point_echo& echo = d_targets[i].refined;
    const point_echo before = echo;
    d_residual.restore(before);
    echo = d_residual.refitted(before);
    const double step = difference(echo, before);
    const auto is_entangled = [&](const target& other) {
        return &other.refined != &echo &&
               cells_apart_squared(other.refined, echo) <= square(entangled);
    };
    const bool crawls = step > crawling * d_steps[i] && step < d_steps[i] / crawling &&
                        step < worst_leftover * echo.strength();
    if (crawls && std::any_of(d_targets.begin(), d_targets.end(), is_entangled)) {
        echo = extrapolated(before, echo, over_relaxation - 1);
        echo.delay = std::clamp(echo.delay, d_residual.delays()[0], d_residual.delays()[1]);
    }
    d_steps[i] = step;
    d_residual.subtract(echo);
    d_disturbances[i] = 0;
    disturb_others(i, difference(echo, before));
}

bool target_list::refit_over(double share)
{
    int rounds = 0;
    for (bool settled = false; rounds < most_rounds && !settled; rounds += settled ? 0 : 1) {
        settled = true;
        for (index i = 0; i < count(d_targets); ++i) {
            const target& each = d_targets[i];
            const double worth = each.verdict == peak_verdict::target ? share : worth_refitting_now;
            if (d_disturbances[i] > worth * std::max(d_residual.noise(), each.residue)) {
                refit(i);
                settled = false;
            }
        }
    }
    return rounds > 0;
}

bool target_list::settle() { return refit_over(worth_refitting_now); }

void target_list::add(const target& found)
{
    d_residual.subtract(found.refined);
    d_targets.push_back(found);
    d_disturbances.resize(d_targets.size());
    d_disturbances.back() = 0;
    d_steps.assign(d_targets.size(), 0);
    disturb_others(count(d_targets) - 1, found.refined.strength());
    settle();
    d_residual.estimate_noise(d_targets[0].refined);
}

index target_list::with_verdict(peak_verdict verdict) const
{
    return std::count_if(d_targets.begin(), d_targets.end(), [&](const target& each) {
        return each.verdict == verdict;
    });
}

//! The most that the remains of \p stronger can put at \p echo. They lie in its main lobe, so they
//! are measured at its middle and at its edge towards \p echo.
double target_list::left_by(const point_echo& stronger, const point_echo& echo) const
{
    point_echo edge = stronger;
    const double delay = wrapped(echo.delay - stronger.delay);
    const double doppler = wrapped(echo.doppler - stronger.doppler);
    const run_weights& weights = d_residual.weights();
    const double cells = std::sqrt(
        12 * (weights.bandwidth() * square(delay) + weights.duration() * square(doppler)));
    edge.delay += delay / std::max(cells, 1.0);
    edge.doppler += doppler / std::max(cells, 1.0);
    const double elements = real(d_residual.elements());
    double left = 0;
    for (const point_echo& place : { stronger, edge }) {
        const double all_angles =
            elements * energy(d_residual.fitter().snapshot(place)) / weights.full_gains().noise;
        left += std::max(0.0, all_angles - elements * d_residual.noise()) * sidelobes(place, echo);
    }
    return left;
}

// Near a subtracted target, a peak must also stand out from the other angles at its
// range, or be too high to be that target's leftover.
double target_list::level(const point_echo& echo) const
{
    const double peak = echo.strength();
    const double noise = d_residual.noise();
    if (d_targets.empty()) {
        return d_residual.level(peak);
    }
    const double misfit = misfit_in_one_beam * std::max(0.0, d_misfit - worst_leftover);
    double leftover = 0;
    double by_misfit = 0;
    for (const target& each : d_targets) {
        const double reaching = each.refined.strength() * sidelobes(each.refined, echo);
        const bool lowers_level =
            std::max(worst_leftover, misfit) * reaching * peak > square(noise);
        const double most = lowers_level ? left_by(each.refined, echo) : reaching;
        leftover += std::min(worst_leftover * reaching, most);
        by_misfit += std::min(misfit * reaching, most);
    }
    const double elements = real(d_residual.elements());
    const double all_angles = elements * echo.array_power / echo.gains.noise;
    const double others = std::max((all_angles - peak) / (elements - 1), noise);
    const double over_others = elements > 1 ? known_noise_level(peak / others, elements - 1) : 0;
    return std::min(d_residual.level(peak * noise / (noise + by_misfit)),
                    std::max(over_others, peak / (noise + leftover)));
}

index target_list::resolved()
{
    index groups = 0;
    d_groups.resize(d_targets.size());
    for (index i = 0; i < count(d_targets); ++i) {
        index near = 0;
        while (near < i && cells_apart_squared(d_targets[i].refined, d_targets[near].refined) >=
                               square(unresolved)) {
            ++near;
        }
        d_groups[i] = near == i ? i : d_groups[near];
        groups += near == i && d_targets[i].verdict == peak_verdict::target ? 1 : 0;
    }
    return groups;
}

void target_list::merge(std::vector<target>& merged)
{
    refit_over(worth_refitting);
    resolved();
    merged.clear();
    for (index i = 0; i < count(d_targets); ++i) {
        const auto for_members = [&](void (residual::*change)(const point_echo&)) {
            for (index member = i; member < count(d_targets); ++member) {
                if (d_groups[member] == i) {
                    (d_residual.*change)(d_targets[member].refined);
                }
            }
        };
        if (d_groups[i] != i || d_targets[i].verdict != peak_verdict::target) {
            continue;
        }
        target& whole = merged.emplace_back(d_targets[i]);
        if (std::count(d_groups.begin(), d_groups.end(), i) > 1) {
            for_members(&residual::restore);
            whole.refined = d_residual.refitted(whole.refined);
            for_members(&residual::subtract);
        }
    }
}

} // namespace gr::isac::kernel
