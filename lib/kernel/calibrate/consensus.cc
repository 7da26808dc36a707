// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/consensus.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernel {
namespace {

// No source counts for more than one with this departure, which is 0.01 dB.
constexpr double least_departure = 0.003;
// A source's own departure is shrunk towards the typical one, which has so many degrees of freedom.
constexpr double typical_prior = 3;
// The weights settle to a few per cent in so many rounds.
constexpr int rounds = 4;
// Coupling is not extrapolated further than from directions within about ±17°.
constexpr double most_extrapolation = 3;
// A misfit is sure as far as it lies this many deviations above zero.
constexpr double sure_deviations = 2;
// Movers and frames conflict as far as their distance exceeds this many times their errors.
constexpr double conflict_margin = 2;
constexpr double tiny = 1e-6; // keeps divisors above zero

void normalise(std::vector<double>& weights)
{
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (double& weight : weights) {
        weight /= total;
    }
}

std::vector<cdouble> mean_of(const sources& all, const std::vector<double>& shares)
{
    std::vector<cdouble> mean(all.front().sums.size());
    for (index i = 0; i < count(all); ++i) {
        const double factor = shares[i] / all[i].weight;
        for (index n = 0; n < count(mean); ++n) {
            mean[n] += factor * all[i].sums[n];
        }
    }
    return mean;
}

double noise_of(const sources& all, const std::vector<double>& shares)
{
    double noise = 0;
    for (index i = 0; i < count(all); ++i) {
        noise += square(shares[i]) * all[i].noise();
    }
    return noise;
}

// Each source's v: its squared distance from the others, less what noise explains with one
// deviation to spare. A source with the share h in the mean is 1/(1 − h) times as far from the
// mean of the others as from the mean of all.
std::vector<double> departures_from(const sources& all, const std::vector<double>& shares)
{
    const std::vector<cdouble> mean = mean_of(all, shares);
    const double dof = all.front().dof;
    const double noise = noise_of(all, shares);
    std::vector<double> departures(all.size());
    for (index i = 0; i < count(all) && count(all) > 1; ++i) {
        const double scale = 1 / all[i].weight;
        double squares = 0;
        for (index n = 0; n < count(mean); ++n) {
            squares += std::norm(scale * all[i].sums[n] - mean[n]);
        }
        const double others = square(std::max(1 - shares[i], tiny));
        const double theirs = std::max(0.0, noise - square(shares[i]) * all[i].noise()) / others;
        const double expected = all[i].noise() + theirs;
        // Others far noisier than any departure, such as one false alarm, cannot judge a source.
        const double unfit = square(std::max(0.0, theirs - all[i].noise()) / rival_departure);
        departures[i] =
            std::max(0.0, squares / (dof * others) - expected * (1 + 1 / std::sqrt(dof))) /
            (1 + unfit);
    }
    return departures;
}

// A lower confidence bound on the sources' typical misfit. That is their median, or their mean if
// it is greater, as it may be where noise blurs the single values.
double sure_misfit(const sources& all, const std::vector<double>& shares)
{
    std::vector<double> values;
    std::vector<double> weights;
    misfit_mean mean;
    for (index i = 0; i < count(all); ++i) {
        const misfit_mean& own = all[i].misfit;
        values.push_back(own.mean());
        weights.push_back(all[i].presence / (own.variance() + square(least_departure)));
        mean.add(own.mean(), own.variance(), shares[i]);
    }
    const double typical = std::max(weighted_median(values, weights), mean.mean());
    return std::clamp(
        typical - sure_deviations * std::sqrt(mean.variance()), 0.0, most_misfit_share);
}

// The squared bias that coupling may give each element of κ̂.
//
// Coupling c adds c·e to an element's response, where e is the phase to its neighbour. If the
// mean of e over the echoes has the power ρ, then ρ of the coupling's power goes into κ̂ unseen,
// and 1 − ρ shows as misfit. Multipath shows as misfit too, but it does not follow e.
double coupling_bias(const sources& all, const consensus& agreed)
{
    const index elements = count(agreed.estimate.kappa);
    const double unseen = std::norm(agreed.direction);
    std::vector<cdouble> trend(elements);
    double between = 0; // the part of e's variance, 1 − ρ, that lies between the sources
    for (index i = 0; i < count(all); ++i) {
        const cdouble offset = all[i].direction() - agreed.direction;
        between += agreed.shares[i] * std::norm(offset);
        const cdouble factor = agreed.shares[i] * std::conj(offset) / all[i].weight;
        for (index n = 0; n < elements; ++n) {
            trend[n] += factor * all[i].sums[n];
        }
    }
    double squares = 0;
    for (const cdouble value : trend) {
        squares += std::norm(value);
    }
    const double spread = std::max(1 - unseen, tiny);
    const double misfit = departure_for(agreed.estimate.misfit, elements, agreed.estimate.dof);
    // Independent departures follow any one trend with the variance of their mean.
    const double following =
        squares / (agreed.estimate.dof * std::max(between, tiny)) - agreed.estimate.variance;
    // The trend cannot be tested within one source, so there all misfit counts as coupling, in
    // proportion to how much the direction varies.
    const double coupled = std::max(0.0, following) + misfit * std::max(0.0, spread - between);
    return std::min(coupled, misfit) * std::min(most_extrapolation, unseen / spread);
}

// The squared bias that a second scatterer may give κ̂, if that rests on one source.
//
// One with the share p of the source's power gives the gains the variance p/2. With no other
// source to compare, all unevenness of the gains may be that, or none, so half is taken.
double lone_source_bias(const sources& all,
                        const std::vector<double>& shares,
                        const kappa_estimate& estimate)
{
    const index heaviest = std::max_element(shares.begin(), shares.end()) - shares.begin();
    const double uneven = std::max(0.0, gain_variance(estimate.kappa) - estimate.noise / 2);
    double others = 0;
    for (index i = 0; i < count(all); ++i) {
        others += i == heaviest ? 0 : all[i].presence / all[i].noise();
    }
    return square(shares[heaviest]) * all[heaviest].stillness() * uneven / (1 + uneven * others);
}

} // namespace

double weighted_median(const std::vector<double>& values, const std::vector<double>& weights)
{
    std::vector<index> order(values.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](index a, index b) { return values[a] < values[b]; });
    double left = std::accumulate(weights.begin(), weights.end(), 0.0) / 2;
    for (const index i : order) {
        left -= weights[i];
        if (left <= 0) {
            return values[i];
        }
    }
    return values[order.back()];
}

consensus::consensus(const sources& all, echo_kind kind) : shares(all.size())
{
    const index elements = count(all.front().sums);
    const double dof = all.front().dof;
    std::vector<double> first_weights(all.size());
    for (index i = 0; i < count(all); ++i) {
        first_weights[i] = all[i].presence / (all[i].noise() + least_departure);
    }
    shares = first_weights;
    normalise(shares);

    std::vector<double> variances(all.size());
    for (int round = 0; round < rounds; ++round) {
        const std::vector<double> departures = departures_from(all, shares);
        const double typical = weighted_median(departures, first_weights);
        for (index i = 0; i < count(all); ++i) {
            const double own =
                (typical_prior * typical + dof * departures[i]) / (typical_prior + dof);
            const double rivalry = kind == echo_kind::frame ? own / rival_departure : 0;
            variances[i] = all[i].noise() + own * (1 + rivalry);
            shares[i] = all[i].presence / (variances[i] + least_departure * all[i].stillness());
        }
        normalise(shares);
    }

    const std::vector<cdouble> mean = mean_of(all, shares);
    estimate.kappa = normalised_kappa({ mean.begin(), mean.end() }, static_cast<int>(elements));
    estimate.kind = kind;
    estimate.dof = dof;
    estimate.noise = noise_of(all, shares);
    double squares = 0;
    for (index i = 0; i < count(all); ++i) {
        estimate.variance += square(shares[i]) * variances[i];
        direction += shares[i] * all[i].direction();
        squares += square(shares[i]);
    }
    effective_sources = 1 / squares;
    estimate.misfit = sure_misfit(all, shares);
    estimate.squared_bias = coupling_bias(all, *this) + lone_source_bias(all, shares, estimate);
}

kappa_estimate combined(const consensus& frames, const consensus& movers)
{
    const auto spread = [](const consensus& each) {
        return each.estimate.variance + each.estimate.squared_bias +
               least_departure / each.effective_sources;
    };
    const kappa_estimate& a = frames.estimate;
    const kappa_estimate& b = movers.estimate;
    // Squares, since a variance that is large is also the less certain.
    const double share = square(spread(movers)) / (square(spread(frames)) + square(spread(movers)));
    kappa_estimate result = share > 0.5 ? a : b;
    double distance = 0;
    for (index n = 0; n < count(result.kappa); ++n) {
        result.kappa[n] = cfloat(share * cdouble(a.kappa[n]) + (1 - share) * cdouble(b.kappa[n]));
        distance += std::norm(a.kappa[n] - b.kappa[n]) / a.dof;
    }
    result.kappa = normalised_kappa(result.kappa, static_cast<int>(a.kappa.size()));
    const auto blend = [&](double kappa_estimate::*part) {
        return square(share) * (a.*part) + square(1 - share) * (b.*part);
    };
    // Where the two disagree beyond their errors, either may be the wrong one.
    const double conflict =
        std::max(0.0, distance - conflict_margin * (spread(frames) + spread(movers)));
    result.variance = blend(&kappa_estimate::variance) + share * (1 - share) * conflict;
    result.squared_bias = share * a.squared_bias + (1 - share) * b.squared_bias;
    result.noise = blend(&kappa_estimate::noise);
    return result;
}

} // namespace gr::isac::kernel
