// SPDX-License-Identifier: GPL-3.0-or-later
// The part of target_search that goes on after the first target.

#include "kernel/search/false_alarm.h"
#include "kernel/search/target_search.h"

namespace gr::isac::kernel {

namespace {

// A κ̂ that is a little off leaves part of a subtracted target behind, at every angle.
// That part is taken to be at most this share of the target in any one cell.
constexpr double worst_leftover = 0.0025;

} // namespace

std::optional<target_search::target> target_search::next_strongest()
{
    std::optional<target> best;
    for (const double doppler : d_residual.dopplers()) {
        look(doppler);
        const auto& ridge = d_map.ridge();
        const auto& array_power = d_ranges.array_power(d_residual.profile());
        const double gain = d_residual.gain(doppler);
        for (index j = 0; j < count(ridge); ++j) {
            if (!is_crest(ridge, j) || (best && ridge[j] <= best->on_grid.strength() * gain)) {
                continue;
            }
            target candidate{ echo_at(d_map.highest_at(j), doppler), {} };
            candidate.pfa = false_alarms(level_beside_stronger(candidate.on_grid, array_power[j]));
            if (passes(candidate)) {
                auto& point = candidate.on_grid.point;
                point = d_beams.at(d_residual.profile(), point.frequency, point.delay);
                candidate.refined = candidate.on_grid;
                best = candidate;
            }
        }
    }
    return best;
}

// Each target in turn is put back and fitted again, until the fit stops getting better.
void target_search::refine_together()
{
    constexpr int most_rounds = 30;
    for (int round = 0; round < most_rounds; ++round) {
        double progress = 0;
        for (auto& each : d_targets) {
            point_echo& echo = each.refined;
            const point_echo before = echo;
            d_residual.restore(echo, d_kappa);
            refine(echo);
            d_residual.subtract(echo, d_kappa);
            const double moved =
                d_aperture * square(echo.point.frequency - before.point.frequency) +
                d_residual.bandwidth() * square(echo.point.delay - before.point.delay);
            progress += square(2 * pi) * moved * echo.strength() +
                        std::norm(echo.point.value - before.point.value) / echo.gain;
        }
        if (progress < 0.02 * d_params.elements * d_noise) {
            return;
        }
    }
}

// Near a subtracted target, a peak must also stand out from the other angles at its
// range, or be too high to be that target's leftover.
double target_search::level_beside_stronger(const point_echo& echo, double array_power) const
{
    const double elements = d_params.elements;
    const double bandwidth = std::sqrt(12 * d_residual.bandwidth());
    double leftover = 0;
    for (const auto& stronger : d_targets) {
        const point_echo& other = stronger.refined;
        leftover += worst_leftover * other.strength() / elements *
                    sidelobe_envelope(bandwidth * wrapped(other.point.delay - echo.point.delay)) *
                    sidelobe_envelope(d_settings.integrate * wrapped(other.doppler - echo.doppler));
    }
    const double peak = echo.strength() / elements;
    const double others = std::max((array_power / echo.gain - peak) / (elements - 1), d_noise);
    return std::min(
        noise_level(echo.strength()),
        std::max(known_noise_level(peak / others, elements - 1), peak / (d_noise + leftover)));
}

// A scatterer that is no exact point takes several close points to subtract. They are
// grouped, and reported as one.
index target_search::count_groups()
{
    constexpr double unresolved = 0.6; // cells
    index groups = 0;
    for (index i = 0; i < count(d_targets); ++i) {
        const point_echo& own = d_targets[i].refined;
        const auto near =
            std::find_if(d_targets.begin(), d_targets.begin() + i, [&](const target& each) {
                const point_echo& other = each.refined;
                return 12 * d_aperture * square(own.point.frequency - other.point.frequency) +
                           12 * d_residual.bandwidth() *
                               square(wrapped(own.point.delay - other.point.delay)) +
                           square(d_settings.integrate * wrapped(own.doppler - other.doppler)) <
                       square(unresolved);
            });
        d_targets[i].group = near == d_targets.begin() + i ? i : near->group;
        groups += d_targets[i].group == i ? 1 : 0;
    }
    return groups;
}

void target_search::merge_groups()
{
    d_merged.clear();
    for (index i = 0; i < count(d_targets); ++i) {
        const auto member = [&](const target& each) { return each.group == i; };
        const auto for_members = [&](void (residual::*change)(const point_echo&, const cfloat*)) {
            for (const auto& each : d_targets) {
                if (member(each)) {
                    (d_residual.*change)(each.refined, d_kappa);
                }
            }
        };
        if (!member(d_targets[i])) {
            continue;
        }
        target& whole = d_merged.emplace_back(d_targets[i]);
        if (std::count_if(d_targets.begin(), d_targets.end(), member) > 1) {
            for_members(&residual::restore);
            refine(whole.refined);
            for_members(&residual::subtract);
        }
    }
    for (const auto& each : d_targets) {
        d_residual.restore(each.refined, d_kappa);
    }
    std::swap(d_targets, d_merged);
}

void target_search::find_further_targets()
{
    d_residual.subtract(d_targets[0].refined, d_kappa);
    while (count_groups() < d_settings.max_targets &&
           count(d_targets) < index{ 3 } * d_settings.max_targets) {
        auto next = next_strongest();
        if (!next) {
            break;
        }
        refine(next->refined);
        d_residual.subtract(next->refined, d_kappa);
        d_targets.push_back(*next);
        refine_together();
        estimate_noise(d_targets[0].refined);
    }
    merge_groups();
    const auto reported = d_settings.refine ? &target::refined : &target::on_grid;
    std::sort(d_targets.begin(), d_targets.end(), [&](const target& a, const target& b) {
        return (a.*reported).strength() > (b.*reported).strength();
    });
    d_targets.resize(std::min<index>(count(d_targets), d_settings.max_targets));
}

// The strongest target's peak is the paper's statistic, whatever else was found.
double target_search::strongest_peak()
{
    const point_echo& echo = d_settings.refine ? d_targets[0].refined : d_targets[0].on_grid;
    const double frequency = echo.point.frequency;
    d_beams.form(d_residual.at(echo.doppler), d_kappa, { frequency, frequency });
    return d_beams.at(d_residual.profile(), frequency, echo.point.delay).power();
}

} // namespace gr::isac::kernel
