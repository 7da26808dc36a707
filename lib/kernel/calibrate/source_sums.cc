// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/source_sums.h"

#include "kernel/calibrate/product_model.h"

#include <algorithm>
#include <functional>

namespace gr::isac::kernel {
namespace {

// Beyond so many sources of a kind, an echo joins the nearest. That only understates the evidence.
constexpr index most_sources = 64;
// From one block to the next, drift or a change of angle add no more than this to a misfit.
constexpr double gradual_rise = 0.01;
// The mean square distance between two unit phasors that are unrelated.
constexpr double unrelated_directions = 2;
// Leakage has phases of its own, so it departs from a plane wave by as much as κ itself.
constexpr double leftover_departure = 1;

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

sources without_leftovers(sources all)
{
    all.erase(std::remove_if(all.begin(), all.end(), std::mem_fn(&source::may_be_left_over)),
              all.end());
    return all;
}

kappa_estimate agreed(const sources& frames, const sources& movers)
{
    if (frames.empty() || movers.empty()) {
        return movers.empty() ? consensus(frames, echo_kind::frame).estimate
                              : consensus(movers, echo_kind::mover).estimate;
    }
    return combined({ frames, echo_kind::frame }, { movers, echo_kind::mover });
}

} // namespace

void source_sums::add(const echo& seen, const wave& fitted, const manifold& array)
{
    if (seen.kind == echo_kind::anchor || std::norm(fitted.gamma) == 0) {
        return;
    }
    sources& all = seen.kind == echo_kind::mover ? d_movers : d_frames;
    const index own = source_at(all, seen);
    if (own == count(all)) {
        all.emplace_back(seen, array);
    }
    d_log_likelihood += all[own].add(seen, fitted, array, d_known_loss);
}

void source_sums::settle()
{
    for (sources* all : { &d_frames, &d_movers }) {
        for (source& each : *all) {
            each.usual_misfit = std::max(0.0, each.misfit.mean());
        }
    }
}

void source_sums::merge(sources& older, const sources& newer, double kept)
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
void source_sums::merge(const source_sums& newer, double kept)
{
    const bool replaced = newer.has(echo_kind::mover) ||
                          mean_usual_misfit(d_frames) < mean_usual_misfit(d_movers) + gradual_rise;
    merge(d_movers, newer.d_movers, replaced ? kept : 1);
    merge(d_frames, newer.d_frames, kept);
}

kappa_estimate source_sums::estimate(int transmitters) const
{
    const sources frames = without_leftovers(d_frames);
    const sources movers = without_leftovers(d_movers);
    const bool doubted = frames.empty() && movers.empty();
    kappa_estimate found = towards_product(
        doubted ? agreed(d_frames, d_movers) : agreed(frames, movers), transmitters);
    if (doubted) {
        found.squared_bias += leftover_departure;
        found.misfit = 0; // theirs says nothing of the array
    }
    return found;
}

// A new source may come from a direction that has not been seen, where a coupled array responds
// differently. That adds misfit by the squared change in neighbour_phase(); see coupling_bias().
misfit_mean source_sums::rise_in_misfit(const source_sums& newer, echo_kind kind) const
{
    const sources& older = has(kind) ? of(kind) : d_frames.empty() ? d_movers : d_frames;
    const cdouble seen = consensus(older, kind).direction;
    const double typical = has(kind) ? mean_usual_misfit(older) : 0;
    misfit_mean rise;
    for (const source& each : newer.of(kind)) {
        const index own = source_at(of(kind), each);
        const double unexplored =
            std::norm(seen) * std::min(unrelated_directions, std::norm(each.direction() - seen));
        const double usual = own < count(of(kind)) ? older[own].usual_misfit
                                                   : typical + most_real_misfit * unexplored;
        rise.add(each.misfit.mean() - usual, each.misfit.variance(), each.misfit.weight);
    }
    return rise;
}

source_sums sum_echoes(const echoes& seen, const cvector& kappa, wave_fitter& fitter)
{
    source_sums sums;
    for (const echo& each : seen) {
        if (each.kind != echo_kind::anchor) {
            sums.add(each, fitter.fit(each, kappa), fitter.array());
        }
    }
    return sums;
}

} // namespace gr::isac::kernel
