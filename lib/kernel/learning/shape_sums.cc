// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/shape_sums.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Beyond so many sources of a kind, an echo joins the nearest. That only understates the evidence.
constexpr index most_sources = 64;
// A source that has faded to this share is forgotten.
constexpr double least_presence = 0.01;
// From one block to the next, drift or a change of angle add no more than this to a misfit.
constexpr double gradual_rise = 0.01;

template <typename Place>
double cells_apart(const source& known, const Place& place)
{
    return std::max(std::abs(known.range - place.range) / same_range,
                    std::abs(known.doppler - place.doppler) / same_doppler);
}

//! The number of the source that \p place belongs to, or of a new one.
template <typename Place>
index source_at(const sources& all, const Place& place)
{
    index nearest = count(all);
    double least = count(all) < most_sources ? 1 : std::numeric_limits<double>::infinity();
    for (index i = 0; i < count(all); ++i) {
        if (const double apart = cells_apart(all[i], place); apart < least) {
            least = apart;
            nearest = i;
        }
    }
    return nearest;
}

double mean_usual_misfit(const sources& all)
{
    misfit_mean usual;
    for (const source& each : all) {
        usual.add(each.usual_misfit, 0, each.misfit.weight);
    }
    return all.empty() ? 0 : usual.mean();
}

struct candidate {
    cvector kappa;
    double log_likelihood;
};

candidate iterate(const echoes& seen, cvector kappa, int most_steps, wave_fitter& fitter)
{
    constexpr double settled_distance = 1e-6;
    double log_likelihood = 0;
    for (int step = 0; step < most_steps; ++step) {
        const shape_sums sums = sum_echoes(seen, kappa, fitter);
        const shape next = sums.estimate();
        log_likelihood = sums.log_likelihood();
        const double moved = fitter.distance(next.kappa, kappa);
        kappa = next.kappa;
        if (moved < settled_distance + next.variance / 1000) {
            break;
        }
    }
    return { std::move(kappa), log_likelihood };
}

cvector phases_of(const cvector& values)
{
    cvector phases;
    for (const cfloat value : values) {
        phases.push_back(std::polar(1.0F, std::arg(value)));
    }
    return phases;
}

// The latest echoes of one kind judge the starts, and the strongest of them provide the starts.
std::optional<cvector>
best_start(const echoes& seen, echo_kind kind, const cvector& start, wave_fitter& fitter)
{
    constexpr index most_judges = 48;
    constexpr index most_starts = 12;
    constexpr int trial_steps = 6;

    echoes judges;
    for (auto each = seen.rbegin(); each != seen.rend() && count(judges) < most_judges; ++each) {
        if (each->kind == kind) {
            judges.push_back(*each);
        }
    }
    if (judges.empty()) {
        return std::nullopt;
    }
    std::stable_sort(judges.begin(), judges.end(), [](const echo& a, const echo& b) {
        return a.energy > b.energy;
    });
    candidate best = iterate(judges, start, trial_steps, fitter);
    for (index i = 0; i < std::min(most_starts, count(judges)); ++i) {
        candidate other = iterate(judges, phases_of(judges[i].snapshot), trial_steps, fitter);
        // The margin keeps rounding from choosing between starts that end in one place.
        if (other.log_likelihood > best.log_likelihood + 1) {
            best = std::move(other);
        }
    }
    return best.kappa;
}

} // namespace

void shape_sums::add(const echo& seen, const wave& fitted)
{
    if (seen.kind == echo_kind::anchor || std::norm(fitted.gamma) == 0) {
        return;
    }
    sources& all = seen.kind == echo_kind::mover ? d_movers : d_frames;
    const index own = source_at(all, seen);
    if (own == count(all)) {
        all.emplace_back(seen);
    }
    d_log_likelihood += all[own].add(seen, fitted, d_known_loss);
}

void shape_sums::settle()
{
    for (sources* all : { &d_frames, &d_movers }) {
        for (source& each : *all) {
            each.usual_misfit = std::max(0.0, each.misfit.mean());
        }
    }
}

void shape_sums::merge(sources& older, const sources& newer, double kept)
{
    const double typical = mean_usual_misfit(older);
    for (source& each : older) {
        each.fade(kept);
    }
    for (const source& each : newer) {
        const index own = source_at(older, each);
        if (own == count(older)) {
            older.push_back(each);
            older.back().usual_misfit = typical;
        } else {
            older[own].add(each);
        }
        double& usual = older[own].usual_misfit;
        usual = std::clamp(each.misfit.mean(), 0.0, usual + gradual_rise);
    }
    older.erase(std::remove_if(older.begin(),
                               older.end(),
                               [](const source& each) { return each.presence < least_presence; }),
                older.end());
}

// What movers taught is kept while none comes, unless the still echoes fit as well as they did.
// Otherwise dense clutter would take over whenever the street is empty.
void shape_sums::merge(const shape_sums& newer, double kept)
{
    const bool replaced = newer.has(echo_kind::mover) ||
                          mean_usual_misfit(d_frames) < mean_usual_misfit(d_movers) + gradual_rise;
    merge(d_movers, newer.d_movers, replaced ? kept : 1);
    merge(d_frames, newer.d_frames, kept);
}

shape shape_sums::estimate() const
{
    if (d_frames.empty() || d_movers.empty()) {
        const echo_kind kind = d_movers.empty() ? echo_kind::frame : echo_kind::mover;
        return consensus(of(kind), kind).estimate;
    }
    return combined({ d_frames, echo_kind::frame }, { d_movers, echo_kind::mover });
}

// A new source may come from a direction that has not been seen, where a real array answers
// otherwise: by the square of the change in exp(j·2π·u), as coupling_doubt() has it.
misfit_mean shape_sums::rise_in_misfit(const shape_sums& newer, echo_kind kind) const
{
    const sources& older = has(kind) ? of(kind) : d_frames.empty() ? d_movers : d_frames;
    const cdouble seen = consensus(older, kind).direction;
    const double typical = has(kind) ? mean_usual_misfit(older) : 0;
    misfit_mean rise;
    for (const source& each : newer.of(kind)) {
        const index own = source_at(of(kind), each);
        const double unexplored =
            std::norm(seen) * std::min(2.0, std::norm(each.direction() - seen));
        const double usual = own < count(of(kind)) ? older[own].usual_misfit
                                                   : typical + most_real_misfit * unexplored;
        rise.add(each.misfit.mean() - usual, each.misfit.variance(), each.misfit.weight);
    }
    return rise;
}

shape_sums sum_echoes(const echoes& seen, const cvector& kappa, wave_fitter& fitter)
{
    shape_sums sums;
    for (const echo& each : seen) {
        if (each.kind != echo_kind::anchor) {
            sums.add(each, fitter.fit(each, kappa));
        }
    }
    return sums;
}

cvector fit_shape(const echoes& seen, const cvector& start, wave_fitter& fitter)
{
    constexpr int final_steps = 30;
    cvector best = start;
    double least_loss = std::numeric_limits<double>::infinity();
    for (const echo_kind kind : { echo_kind::mover, echo_kind::frame }) {
        if (const auto kappa = best_start(seen, kind, start, fitter)) {
            const double loss = sum_echoes(seen, *kappa, fitter).estimate().loss();
            if (loss < least_loss) {
                least_loss = loss;
                best = *kappa;
            }
        }
    }
    return fitter.aligned(iterate(seen, best, final_steps, fitter).kappa, start);
}

} // namespace gr::isac::kernel
