// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dwell/colour_tracker.h"

#include "kernel/dsp/vectors.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// With K samples, a whitened beam's noise is off by about N/K. Pfa changes ten times as much.
// These counts are for each element.
constexpr double fewest_samples = 4;    // before that, nothing is said
constexpr double settled_samples = 128; // in coloured noise, every frame is used until then
constexpr double most_samples = 512;    // older ones fade
// Noise that looks white is left alone after this many for each element, and white_samples in all.
constexpr double white_samples_each = 2 * fewest_samples;
constexpr double white_samples = 1000;
// The first estimates of a colour may hold echoes that it hid. They only serve to find those.
constexpr int most_fresh_starts = 2;
// Once settled, a probe in so many frames costs about 1 % of a search.
constexpr index least_wait = 128;
constexpr index wait_per_element = 16;

// Fewer delays leave none that is free of echoes, and more elements take too long.
constexpr index least_subcarriers = 32;
constexpr index most_elements = 256;
// Of those subcarriers, a frame must use so many.
constexpr index least_used_subcarriers = least_subcarriers / 2;

// Noise from one direction exceeds ten times its median in one bin of a thousand.
constexpr float outstanding = 10;
// A probe that differs by so many deviations from the earlier ones belongs to other noise.
constexpr double new_noise_deviations = 4;
// Phase noise and timing errors spread up to this share of an echo over all delays.
constexpr double radio_floor = 1e-3;
// Dividing by a subcarrier under this share of the mean power, −14 dB, would mostly raise noise.
constexpr float faintest_subcarrier = 0.04F;
// Less than this excess in one beam, or this ratio between channels, is not worth whitening.
constexpr double least_excess = 0.15;
constexpr double least_imbalance = 1.5;
// White noise must hardly ever pass for coloured. The correlation test has a longer tail than a
// normal one where there are few pairs, so its deviation is widened by tail_allowance.
constexpr double sure_deviations = 6;
constexpr double tail_allowance = 2;

} // namespace

colour_tracker::colour_tracker(index elements, index subcarriers)
    : d_elements(elements),
      d_subcarriers(subcarriers),
      d_hann(subcarriers),
      d_fft(fourier::fast_size(subcarriers)),
      d_weights(subcarriers),
      d_usable(subcarriers >= least_subcarriers && elements <= most_elements)
{
}

void colour_tracker::look_again()
{
    if (d_frames_to_wait > 0) {
        d_frames_to_wait = 0;
        d_bins = 0;
        d_samples = 0;
        d_next_update = 0;
        d_fresh_starts = 0;
        d_settled = false;
    }
}

bool colour_tracker::transform(const frame& input, cvector& spectra)
{
    const simd::moments sent = simd::moments_of(input.x, d_subcarriers);
    if (sent.nonzero < least_used_subcarriers || !std::isnormal(sent.total)) {
        d_settled |= sent.nonzero > 0 && sent.nonzero < least_used_subcarriers;
        return false;
    }
    const float mean = sent.total / static_cast<float>(sent.nonzero);
    const float* taper = d_hann.over(input.x);
    const auto [gain, fourth] = simd::invert(
        input.x, 1 / std::sqrt(mean), taper, faintest_subcarrier, d_subcarriers, d_weights.data());
    d_independent_share = square(gain) / fourth / real(d_fft.size());

    // A subcarrier that is missing from an echo is a tone, which has a part in every delay.
    double missing = 0;
    double whole = 0;
    for (index s = d_hann.band()[0]; s <= d_hann.band()[1]; ++s) {
        whole += square(taper[s]);
        missing += std::norm(input.x[s]) < faintest_subcarrier * mean ? square(taper[s]) : 0;
    }
    d_own_floor = radio_floor + 2 * missing / whole;

    spectra.resize(d_elements * d_fft.size());
    for (index n = 0; n < d_elements; ++n) {
        simd::weigh(input.y + n * d_subcarriers, d_weights.data(), d_subcarriers, d_fft.in());
        simd::scale(d_fft.run(), 1 / std::sqrt(gain), d_fft.size(), &spectra[n * d_fft.size()]);
    }
    return std::isnormal(simd::energy(spectra.data(), count(spectra)));
}

// Earlier probes choose the segments, since a choice by these would favour low noise.
void colour_tracker::choose_quiet_bins()
{
    const index bins = d_fft.size();
    if (d_colour) { // echoes that an interferer hides stand out once it is whitened
        d_whitened.resize(d_spectra.size());
        d_colour->apply(d_colour->whitener, d_spectra.data(), bins, d_whitened.data());
    }
    const cvector& spectra = d_colour ? d_whitened : d_spectra;
    d_powers.assign(bins, 0);
    for (index n = 0; n < d_elements; ++n) {
        simd::add_powers(&spectra[n * bins], 1, bins, d_powers.data());
    }
    std::array<double, segments> latest{};
    for (index k = 0; k < bins; ++k) {
        latest[k * segments / bins] += d_powers[k];
    }
    const auto ranked = d_bins > 0 ? d_segment_powers : latest;
    auto sorted = ranked;
    std::sort(sorted.begin(), sorted.end());
    for (index i = 0; i < segments; ++i) {
        d_segment_powers[i] = (d_bins > 0 ? d_segment_powers[i] : 0) + latest[i];
    }

    const float limit = outstanding * static_cast<float>(median(d_powers));
    d_quiet.clear();
    for (index k = 0; k < bins; ++k) {
        if (ranked[k * segments / bins] <= sorted[segments / 2 - 1] && d_powers[k] < limit) {
            d_quiet.push_back(k);
        }
    }
}

// For a probe P of the same covariance Σ, tr(Σ·P) / tr(Σ²) is about 1. It weighs each direction
// by its power, so it sees an interferer go as well as come.
bool colour_tracker::is_same_noise(double bins, double samples) const
{
    double trace = 0;
    double probe_trace = 0;
    for (index n = 0; n < d_elements; ++n) {
        trace += d_sums[n * (d_elements + 1)].real();
        probe_trace += d_probe[n * (d_elements + 1)].real();
    }
    double squares = -square(trace) / d_samples; // what sampling adds
    double products = 0;
    for (index i = 0; i < count(d_sums); ++i) {
        squares += std::norm(d_sums[i]);
        products += (d_sums[i] * std::conj(d_probe[i])).real();
    }
    const bool known = d_samples >= fewest_samples * real(d_elements) && squares > 0;
    const double ratio = (known ? products / squares : probe_trace / trace) * d_bins / bins;
    const double concentration = known ? std::min(1.0, std::sqrt(2 * squares) / trace) : 1;
    const double deviation = concentration * std::sqrt(1 / samples + 1 / d_samples);
    return std::abs(std::log(ratio)) < least_excess + new_noise_deviations * deviation;
}

void colour_tracker::add_probe()
{
    const double received = simd::energy(d_spectra.data(), count(d_spectra)) +
                            double{ simd::energy(d_first.data(), count(d_first)) };
    simd::add_scaled(d_first.data(), -1, count(d_first), d_spectra.data());
    choose_quiet_bins();
    const index bins = count(d_quiet);
    if (bins == 0) {
        return;
    }
    d_quiet_spectra.resize(d_elements * bins);
    for (index n = 0; n < d_elements; ++n) {
        for (index k = 0; k < bins; ++k) {
            d_quiet_spectra[n * bins + k] = d_spectra[n * d_fft.size() + d_quiet[k]];
        }
    }
    const double power = simd::energy(d_quiet_spectra.data(), count(d_quiet_spectra)) / real(bins);

    d_probe.resize(d_elements * d_elements);
    for (index n = 0; n < d_elements; ++n) {
        for (index m = 0; m <= n; ++m) {
            const cdouble product(
                simd::inner(&d_quiet_spectra[m * bins], &d_quiet_spectra[n * bins], bins));
            d_probe[n * d_elements + m] = product;
            d_probe[m * d_elements + n] = std::conj(product);
        }
    }
    const double samples = real(bins) * d_independent_share;
    const bool same = d_bins > 0 && is_same_noise(real(bins), samples);
    const double kept = same ? std::min(1.0, most_samples * real(d_elements) / d_samples) : 0;
    if (!same && d_bins > 0) {
        d_next_update = 0;
        d_fresh_starts = 0;
    }
    d_sums.resize(d_probe.size());
    for (index i = 0; i < count(d_sums); ++i) {
        d_sums[i] = kept * d_sums[i] + d_probe[i];
    }
    for (double& each : d_segment_powers) {
        each *= same ? kept : 1;
    }
    const double echoes = std::max(0.0, received / real(d_fft.size()) - power) / real(d_elements);
    d_floor_sum = kept * d_floor_sum + d_own_floor * echoes * real(bins);
    d_bins = kept * d_bins + real(bins);
    d_samples = kept * d_samples + samples;
}

// Between independent channels, each squared correlation coefficient is exponential with a mean
// of 1/K. Noise that adds λ to one beam adds about λ² to their sum.
bool colour_tracker::coloured() const
{
    std::vector<double> own(d_elements);
    for (index n = 0; n < d_elements; ++n) {
        own[n] = d_sums[n * (d_elements + 1)].real();
    }
    double coefficients = 0;
    double products = 0;
    for (index n = 0; n < d_elements; ++n) {
        for (index m = 0; m < n; ++m) {
            const double product = 2 * std::norm(d_sums[n * d_elements + m]);
            products += product;
            coefficients += product > 0 ? product / (own[n] * own[m]) : 0;
        }
    }
    const double pairs = real(d_elements * (d_elements - 1)) / 2;
    const double by_chance =
        2 * (pairs + sure_deviations * (std::sqrt(pairs) + tail_allowance)) / d_samples;
    const bool correlated = coefficients > by_chance + square(least_excess) &&
                            products > 2 * pairs * square(d_floor_sum);

    const double typical = lower_median(own);
    const double loudest = *std::max_element(own.begin(), own.end());
    const double imbalance = least_imbalance * std::exp(sure_deviations / std::sqrt(d_samples));
    return typical > 0 && (correlated || loudest > imbalance * (typical + d_floor_sum));
}

void colour_tracker::update_colour()
{
    d_next_update = 2 * d_samples;
    d_colour = coloured() ? std::make_shared<noise_colour>(d_sums, d_elements, d_samples) : nullptr;
    const bool rough = d_colour && d_fresh_starts < most_fresh_starts;
    d_settled = !rough;
    if (rough) {
        ++d_fresh_starts;
        ++d_colours_found;
        d_bins = 0;
        d_samples = 0;
    }
}

void colour_tracker::observe(const frame& input)
{
    if (!d_usable) {
        return;
    }
    if (d_frames_to_wait > 0) {
        --d_frames_to_wait;
        return;
    }
    if (!transform(input, d_holds_first ? d_spectra : d_first)) {
        return;
    }
    d_holds_first = !d_holds_first;
    if (d_holds_first) {
        return;
    }
    add_probe();
    const double elements = real(d_elements);
    const double enough = d_colour ? settled_samples * elements
                                   : std::max(white_samples, white_samples_each * elements);
    if (d_samples >= std::max(fewest_samples * elements, std::min(d_next_update, enough))) {
        update_colour();
    }
    if (d_samples >= enough || d_quiet.empty()) {
        d_settled = true;
        d_frames_to_wait = std::max(least_wait, wait_per_element * d_elements);
    }
}

} // namespace gr::isac::kernel
