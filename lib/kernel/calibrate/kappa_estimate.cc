// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/kappa_estimate.h"

#include <gnuradio/isac/kernel/pairs.h>

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// The test for a jump, differ().
//
// Two estimates of the same κ have independent complex Gaussian errors. Once their common phase and
// slope are aligned, each element's squared difference d[n] is about exponential, and its mean E is
// the sum of their variances. A jump may move all elements a little or one a lot, so both the mean
// and the largest of the d[n] are tested.
//
// The variances are themselves estimated, so the limits allow for a true mean of 2·E:
//
//   - The sum of the d[n] is then 2·E times a gamma variable of order N. Their mean passes
//     (3 + 30/N)·E when that variable passes 1.5·N + 15, which has a chance of at most about 10⁻⁵
//     for any N.
//   - One d[n] passes 25·E with a chance of exp(−12.5), or 4·10⁻⁶.
//
// With strong echoes E is tiny, and drift alone would pass those limits. So the change must also be
// large enough to matter: least_jump in the mean, or least_jump_alone in one element.
double rare_overall(double elements) { return 3 + 30 / elements; }
constexpr double rare_alone = 25;
// Half the amplitude gives d = 0.5², and a turn of 30° gives 0.27.
constexpr double least_jump_alone = 0.25;

// The test for a dead channel.
//
// Gains are compared with their upper quartile, which is a live channel even if most are dead.
// 15 dB under it leaves room for live gains that are 12 dB apart.
constexpr double dead_gain = 0.18;
// A gain must lie under that limit by so many deviations, and by the bias that it may have.
constexpr double sure_deviations = 2;
// Two scatterers can cancel at an element, but hardly to this share of the limit.
constexpr double deepest_fade = 0.25;

double dead_limit(const cvector& kappa)
{
    std::vector<float> gains;
    for (const cfloat value : kappa) {
        gains.push_back(std::abs(value));
    }
    const auto typical = gains.begin() + 3 * count(gains) / 4;
    std::nth_element(gains.begin(), typical, gains.end());
    return dead_gain * *typical;
}

//! Ones for the live channels and zeros for the others. Each of \p gains is a mean of \p pairs.
cvector live_among(const cvector& gains, const kappa_estimate& estimate, index pairs)
{
    const double limit = dead_limit(gains) -
                         sure_deviations * std::sqrt(estimate.variance / real(pairs)) -
                         std::sqrt(estimate.squared_bias);
    cvector live;
    for (const cfloat gain : gains) {
        live.emplace_back(std::abs(gain) < limit ? 0 : 1);
    }
    return live;
}

} // namespace

bool differ(const kappa_estimate& a, const kappa_estimate& b, double allowance, wave_fitter& fitter)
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
    return mean - allowance > std::max(expected * rare_overall(elements), least_jump) ||
           worst - allowance * elements > std::max(expected * rare_alone, least_jump_alone);
}

cvector without_dead_channels(const kappa_estimate& estimate)
{
    const auto [senders, receivers] = ends_of(estimate.kappa, estimate.transmitters);
    cvector kappa = kappa_ends{ live_among(senders, estimate, count(receivers)),
                                live_among(receivers, estimate, count(senders)) }
                        .product();
    for (index n = 0; n < count(kappa); ++n) {
        kappa[n] = std::norm(kappa[n]) > 0 ? estimate.kappa[n] : 0;
    }
    return normalised_kappa(kappa, static_cast<int>(kappa.size()));
}

double gain_variance(const cvector& kappa)
{
    const double silent = deepest_fade * dead_limit(kappa);
    double live = 0;
    double sum = 0;
    double squares = 0;
    for (const cfloat value : kappa) {
        if (std::abs(value) >= silent) {
            live += 1;
            sum += std::abs(value);
            squares += std::norm(value);
        }
    }
    return std::max(0.0, squares * live / square(sum) - 1);
}

} // namespace gr::isac::kernel
