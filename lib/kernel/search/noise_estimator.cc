// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/search/noise_estimator.h"

#include "kernel/dsp/simd.h"

namespace gr::isac::kernel {

noise_estimator::noise_estimator(index elements, index subcarriers)
    : d_hann(subcarriers),
      d_tapered(subcarriers),
      d_fft(fourier::fast_size(subcarriers)),
      d_spectrum(d_fft.size()),
      d_powers(elements)
{
}

void noise_estimator::begin(const frame& input,
                            const matched_filter& filter,
                            const range_profile& profile,
                            double kept)
{
    const auto& energies = profile.energies();
    d_y = input.y;
    d_loudest = std::max_element(energies.begin(), energies.end()) - energies.begin();
    d_resolvable = 1e-5 * energies[d_loudest] / real(filter.used);
    d_median.reset();
    prepare_taper(input.x, filter.gain / real(filter.used));
    d_taper_gain *= kept;
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0.0F);
    add_spectrum(d_loudest);
}

void noise_estimator::prepare_taper(const cfloat* x, double mean_power)
{
    // Faint subcarriers are not inverted in full: they would bring mostly noise.
    constexpr float faintest = 0.04F;
    const auto [gain, fourth] = simd::invert(x,
                                             static_cast<float>(1 / std::sqrt(mean_power)),
                                             d_hann.over(x),
                                             faintest,
                                             count(d_tapered),
                                             d_tapered.data());
    d_taper_gain = gain;
    d_independent_bins = square(gain) / fourth;
}

void noise_estimator::add_spectrum(index element)
{
    const index subcarriers = count(d_tapered);
    simd::weigh(d_y + element * subcarriers, d_tapered.data(), subcarriers, d_fft.in());
    const cfloat* bins = d_fft.run();
    simd::add_powers(bins, 1, count(d_spectrum), d_spectrum.data());
}

double noise_estimator::median_power()
{
    if (!d_median) {
        for (index n = 0; n < count(d_powers); ++n) {
            if (n != d_loudest) {
                add_spectrum(n);
            }
        }
        const float middle =
            simd::nth_smallest(d_spectrum.data(), count(d_spectrum), count(d_spectrum) / 2);
        // The median of a sum of N exponentials is close to N − ⅓.
        d_median = middle / (d_taper_gain * (real(count(d_powers)) - 1.0 / 3));
    }
    return *d_median;
}

void noise_estimator::estimate(const std::vector<double>& energies,
                               double samples,
                               const cvector& snapshot,
                               double gain)
{
    for (index n = 0; n < count(d_powers); ++n) {
        const double left = energies[n] - std::norm(cdouble(snapshot[n])) / gain;
        d_powers[n] = std::max(left / (samples - 1), d_resolvable);
    }
    d_samples = effective_elements() * (samples - 1);
    d_cluttered = false;

    // One element's spectrum is a cheap look: noise leaves half of its bins below this.
    if (!d_median) {
        const auto half_way =
            static_cast<float>(d_powers[d_loudest] * d_taper_gain * std::log(2.0));
        const index below = std::count_if(
            d_spectrum.begin(), d_spectrum.end(), [&](float bin) { return bin < half_way; });
        if (real(below) / real(count(d_spectrum)) < 0.5 + 1.5 / std::sqrt(d_independent_bins)) {
            return;
        }
    }
    const double median_samples = effective_elements() * d_independent_bins / 2;
    const double ratio = median_power() / mean();
    if (ratio < std::min(0.8, std::exp(-5 / std::sqrt(median_samples)))) {
        for (auto& power : d_powers) {
            power = std::max(power * ratio, d_resolvable);
        }
        d_samples = median_samples;
        d_cluttered = true;
    }
}

double noise_estimator::mean() const
{
    return std::accumulate(d_powers.begin(), d_powers.end(), 0.0) / real(count(d_powers));
}

double noise_estimator::through(const cfloat* kappa) const
{
    double total = 0;
    for (index n = 0; n < count(d_powers); ++n) {
        total += std::norm(kappa[n]) * d_powers[n];
    }
    return total / real(count(d_powers));
}

double noise_estimator::effective_elements() const
{
    return square(mean() * real(count(d_powers))) /
           std::inner_product(d_powers.begin(), d_powers.end(), d_powers.begin(), 0.0);
}

} // namespace gr::isac::kernel
