// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/shape.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// 15 dB under the upper quartile, which leaves room for gains that are 12 dB apart.
constexpr double dead_gain = 0.18;

// One element alone has jumped if it moves by 30°, or by half its amplitude.
constexpr double least_jump_alone = 0.25;

// The mean of N exponential errors passes 3 + 30/N times its expectation, and one of them passes
// 25 times, less than once in 10⁵ blocks even if the expectation is a half too low.
constexpr double rare_alone = 25;
double rare_overall(double elements) { return 3 + 30 / elements; }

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

} // namespace

bool differ(const shape& a, const shape& b, double allowance, wave_fitter& fitter)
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

cvector without_dead_channels(const shape& estimate)
{
    const double limit =
        dead_limit(estimate.kappa) - 2 * std::sqrt(estimate.variance) - std::sqrt(estimate.doubt);
    cvector kappa = estimate.kappa;
    std::replace_if(
        kappa.begin(), kappa.end(), [&](cfloat value) { return std::abs(value) < limit; }, 0);
    return normalised_kappa(kappa, static_cast<int>(kappa.size()));
}

double gain_variance(const cvector& kappa)
{
    // Two scatterers can cancel at an element, but hardly so deeply.
    const double silent = dead_limit(kappa) / 4;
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
