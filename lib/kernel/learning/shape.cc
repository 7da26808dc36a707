// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/shape.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernel {
namespace {

// An echo's own noise level is unknown, since other scatterers may share its range. It is
// judged by the misfit, starting from unit noise with the weight of this many elements.
constexpr double noise_prior = 8;

// No echo is trusted to be a plane wave beyond this share of its energy, so that one very
// strong scatterer cannot outvote all the others.
constexpr double model_error = 0.02;

struct candidate {
    cvector kappa;
    double log_likelihood;
};

candidate iterate(const echoes& seen, cvector kappa, int most_steps, wave_fitter& fitter)
{
    double before = -std::numeric_limits<double>::infinity();
    for (int step = 0; step < most_steps; ++step) {
        const shape_sums sums = sum_echoes(seen, kappa, fitter);
        kappa = sums.estimate().kappa;
        const double progress = sums.log_likelihood() - before;
        before = sums.log_likelihood();
        if (progress < 0.01) {
            break;
        }
    }
    return { std::move(kappa), before };
}

cvector phases_of(const cvector& values)
{
    cvector phases;
    for (const cfloat value : values) {
        phases.push_back(std::polar(1.0F, std::arg(value)));
    }
    return phases;
}

} // namespace

bool differ(const shape& a, const shape& b, wave_fitter& fitter)
{
    const cvector other = fitter.aligned(b.kappa, a.kappa);
    const double elements = real(count(other));
    double mean = 0;
    double worst = 0;
    for (index n = 0; n < count(other); ++n) {
        const double distance = std::norm(other[n] - a.kappa[n]);
        mean += distance / elements;
        worst = std::max(worst, distance);
    }
    const double expected = a.variance + b.variance;
    constexpr double matters_overall = 0.02; // about 0.1 dB
    constexpr double matters_alone = 0.25;   // 30°, or half the amplitude
    return mean > std::max(expected * (3 + 30 / elements), matters_overall) ||
           worst > std::max(expected * 25, matters_alone);
}

cvector without_dead_channels(const shape& estimate)
{
    std::vector<float> gains;
    for (const cfloat value : estimate.kappa) {
        gains.push_back(std::abs(value));
    }
    const auto typical = gains.begin() + 3 * count(gains) / 4;
    std::nth_element(gains.begin(), typical, gains.end());
    // 15 dB down, which leaves room for gains that are 12 dB apart.
    const double limit = 0.18 * *typical - 2 * std::sqrt(estimate.variance);
    cvector kappa = estimate.kappa;
    std::replace_if(
        kappa.begin(), kappa.end(), [&](cfloat value) { return std::abs(value) < limit; }, 0);
    return normalised_kappa(kappa, static_cast<int>(kappa.size()));
}

shape_sums::shape_sums(index elements) : d_elements(elements), d_sums(groups * elements) {}

void shape_sums::add(const echo& seen, const wave& fitted)
{
    const double elements = real(d_elements);
    const double spare = elements - 1.5; // what a wave's amplitude and angle leave
    const double disturbance = noise_prior + fitted.misfit + model_error * seen.energy;
    const double trust = (noise_prior + spare) / disturbance;
    const double weight = trust * std::norm(fitted.gamma);
    const index group = seen.range_cell % groups;

    // Averaging a(θ) over the angle's posterior tapers it towards the ends of the array.
    const double blur = std::min(2 * square(pi * fitted.deviation), 1 / square(elements));
    const cdouble turn = phasor(fitted.frequency);
    cdouble rotor =
        trust * std::conj(fitted.gamma) * phasor(fitted.frequency * centred(0, d_elements));
    cdouble* sums = &d_sums[group * d_elements];
    for (index n = 0; n < d_elements; ++n, rotor *= turn) {
        const double taper = 1 - blur * (square(centred(n, d_elements)) - square(elements) / 12);
        sums[n] += taper * rotor * cdouble(seen.snapshot[n]);
    }
    d_weights[group] += weight;
    d_count += 1;
    d_noise += trust * weight;
    d_misfit += trust * weight * fitted.misfit / spare;
    d_log_likelihood -= (noise_prior + spare) * std::log(disturbance);
    d_unexplained += (fitted.misfit - spare) / seen.energy;
    d_explainable += std::max(seen.energy - spare, 1.0) / seen.energy;
}

void shape_sums::merge(const shape_sums& newer, double kept)
{
    for (index i = 0; i < count(d_sums); ++i) {
        d_sums[i] = kept * d_sums[i] + newer.d_sums[i];
    }
    for (index group = 0; group < groups; ++group) {
        d_weights[group] = kept * d_weights[group] + newer.d_weights[group];
    }
    d_count = kept * d_count + newer.d_count;
    d_noise = kept * kept * d_noise + newer.d_noise;
    d_misfit = kept * kept * d_misfit + newer.d_misfit;
    d_log_likelihood = kept * d_log_likelihood + newer.d_log_likelihood;
    d_unexplained = kept * d_unexplained + newer.d_unexplained;
    d_explainable = kept * d_explainable + newer.d_explainable;
}

shape shape_sums::estimate() const
{
    const double total = std::accumulate(d_weights.begin(), d_weights.end(), 0.0);
    cvector kappa(d_elements);
    double scatter = 0;
    for (index n = 0; n < d_elements; ++n) {
        cdouble mean = 0;
        for (index group = 0; group < groups; ++group) {
            mean += d_sums[group * d_elements + n] / total;
        }
        for (index group = 0; group < groups; ++group) {
            scatter += std::norm(d_sums[group * d_elements + n] - d_weights[group] * mean);
        }
        kappa[n] = cfloat(mean);
    }
    const double by_noise = std::max(d_noise, d_misfit) / square(total);
    const double pairs =
        square(total) -
        std::inner_product(d_weights.begin(), d_weights.end(), d_weights.begin(), 0.0);
    const double by_range = scatter / ((pairs + 1e-3 * square(total)) * (real(d_elements) - 1.5));
    return { normalised_kappa(kappa, static_cast<int>(d_elements)),
             by_range > 2 * by_noise ? by_range : by_noise };
}

shape_sums sum_echoes(const echoes& seen, const cvector& kappa, wave_fitter& fitter)
{
    shape_sums sums(count(kappa));
    for (const echo& each : seen) {
        if (!each.anchor) {
            sums.add(each, fitter.fit(each.snapshot, kappa));
        }
    }
    return sums;
}

cvector fit_shape(const echoes& seen, const cvector& start, wave_fitter& fitter)
{
    constexpr index most_judges = 48;
    constexpr index most_starts = 12;
    constexpr int trial_steps = 6;
    constexpr int final_steps = 30;

    // The latest echoes judge the starts, and the strongest of them provide the starts.
    echoes judges;
    for (auto each = seen.rbegin(); each != seen.rend() && count(judges) < most_judges; ++each) {
        if (!each->anchor) {
            judges.push_back(*each);
        }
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
    return fitter.aligned(iterate(seen, best.kappa, final_steps, fitter).kappa, start);
}

} // namespace gr::isac::kernel
