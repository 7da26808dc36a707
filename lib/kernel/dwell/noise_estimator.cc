// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dwell/noise_estimator.h"

#include "kernel/dsp/simd.h"

namespace gr::isac::kernel {

namespace {

// The noise is a difference of two sums in single precision. Under this share of them, it is lost
// in their rounding.
constexpr double least_resolvable = 1e-5;
// The median costs an FFT for each element, so one element is looked at first. Noise leaves half of
// its bins under ln 2 times their mean. It takes so many standard deviations more to go on.
constexpr double look_deviations = 3;
// The median is used if it is lower by so many standard deviations, which noise alone does not do,
constexpr double median_deviations = 5;
// and by about 1 dB. For less, it is not worth giving up the more precise estimate.
constexpr double most_median_ratio = 0.8;

} // namespace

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
    d_strongest = std::max_element(energies.begin(), energies.end()) - energies.begin();
    d_resolvable = least_resolvable * energies[d_strongest] / real(filter.used);
    d_median.reset();
    prepare_taper(input.x, filter.gain / real(filter.used));
    d_taper_gain *= kept;
    std::fill(d_spectrum.begin(), d_spectrum.end(), 0.0F);
    add_spectrum(d_strongest);
}

void noise_estimator::prepare_taper(const cfloat* x, double mean_power)
{
    // Subcarriers under this share of the mean power are not inverted in full: they would bring
    // mostly noise.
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
            if (n != d_strongest) {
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

    if (!d_median) {
        const auto half_way =
            static_cast<float>(d_powers[d_strongest] * d_taper_gain * std::log(2.0));
        const index below = std::count_if(
            d_spectrum.begin(), d_spectrum.end(), [&](float bin) { return bin < half_way; });
        const double by_chance = look_deviations / 2 / std::sqrt(d_independent_bins);
        if (real(below) / real(count(d_spectrum)) < 0.5 + by_chance) {
            return;
        }
    }
    // A median is worth about half as many samples.
    const double median_samples = effective_elements() * d_independent_bins / 2;
    const double ratio = median_power() / mean();
    if (ratio <
        std::min(most_median_ratio, std::exp(-median_deviations / std::sqrt(median_samples)))) {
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
