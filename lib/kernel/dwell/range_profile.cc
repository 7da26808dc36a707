// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dwell/range_profile.h"

#include "kernel/dsp/interpolation.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Beyond this many samples the FFT is the cheaper way.
constexpr index longest_product = 128;
// Elements folded at a time: few enough to stay in the first-level cache.
constexpr index batch = 4;

} // namespace

range_profile::range_profile(index elements, index subcarriers, const interval& delays)
    : d_subcarriers(subcarriers),
      d_delays(delays),
      d_fft(fourier::fast_size(ceil_index(interpolation::oversampling * real(subcarriers)))),
      d_length(round_up(ceil_index((delays[1] - delays[0]) * rate()) + interpolation::taps + 1,
                        2 * vector_width)),
      d_first_delay((delays[0] + delays[1]) / 2 + centred(0, d_length) / rate()),
      d_narrow(d_length <= longest_product),
      d_mixer(2, round_up(subcarriers, vector_width)),
      d_weights(3, round_up(subcarriers, vector_width)),
      d_samples(elements, 2 * d_length),
      d_energies(elements)
{
    const double origin = d_narrow ? (delays[0] + delays[1]) / 2 : d_first_delay;
    for (index s = 0; s < subcarriers; ++s) {
        const double offset = centred(s, subcarriers);
        const cfloat value(phasor(offset * origin) * interpolation::emphasis(offset / rate()));
        d_mixer[0][s] = value.real();
        d_mixer[1][s] = value.imag();
    }
    if (d_narrow) {
        prepare_product();
        return;
    }
    for (index r = 0; r < d_length; ++r) {
        d_twiddle.emplace_back(phasor(centred(0, subcarriers) * real(r) / rate()));
    }
}

// About the centres of band and window the dictionary splits into a real even part and a
// real odd part, which takes a quarter of the work of the complex product.
void range_profile::prepare_product()
{
    const index depth = (d_subcarriers + 1) / 2;
    const index half = d_length / 2;
    d_cosines.reshape(depth, half);
    d_sines.reshape(depth, half);
    for (index s = 0; s < depth; ++s) {
        for (index r = 0; r < half; ++r) {
            const cfloat value(phasor(-centred(s, d_subcarriers) * (real(r) + 0.5) / rate()));
            d_cosines[s][r] = value.real();
            d_sines[s][r] = value.imag();
        }
    }
    // The padding keeps rows from sharing cache sets.
    const index stride = round_up(depth, vector_width) + vector_width;
    d_sums.reshape(2 * batch, stride);
    d_differences.reshape(2 * batch, stride);
    d_even.reshape(2 * batch, half);
    d_odd.reshape(2 * batch, half);
}

simd::moments range_profile::set_weights(const cfloat* weights)
{
    const simd::moments sums = simd::split_weights(weights, d_mixer, d_subcarriers, d_weights);
    if (d_narrow && d_subcarriers % 2 == 1) { // folding meets the middle subcarrier twice
        for (float* row : { d_weights[0], d_weights[1], d_weights[2] }) {
            row[d_subcarriers / 2] /= 2;
        }
    }
    return sums;
}

void range_profile::project(const cfloat* y, const cfloat* upcoming)
{
    if (d_narrow) {
        project_by_product(y, upcoming != nullptr ? upcoming : y + 2 * batch * d_subcarriers);
    } else {
        project_by_fft(y);
    }
}

void range_profile::project(const cfloat* y, projection& shared)
{
    constexpr double rounding = 1e-14; // one window may have been worked out in two ways
    const index floats = d_samples.rows() * d_samples.columns();
    if (count(shared.samples) == floats &&
        std::abs(shared.first_delay - d_first_delay) < rounding) {
        std::copy(shared.samples.begin(), shared.samples.end(), d_samples[0]);
        d_energies = shared.energies;
        return;
    }
    project(y);
    if (shared.samples.empty()) {
        shared.first_delay = d_first_delay;
        shared.samples.assign(d_samples[0], d_samples[0] + floats);
        shared.energies = d_energies;
    }
}

void range_profile::project_by_product(const cfloat* y, const cfloat* later)
{
    const index rows = d_samples.rows();
    const index stride = d_sums.columns();
    const index half = d_length / 2;
    for (index first = 0; first < rows; first += batch) {
        const index size = std::min(batch, rows - first);
        for (index i = 0; i < size; ++i) {
            d_energies[first + i] = simd::fold_samples(y + (first + i) * d_subcarriers,
                                                       d_subcarriers,
                                                       d_weights,
                                                       d_sums[2 * i],
                                                       d_differences[2 * i],
                                                       stride);
        }
        // Later elements, or the next frame, arrive from memory while these are multiplied.
        const auto* upcoming = reinterpret_cast<const char*>(later + first * d_subcarriers);
        const auto multiply = [&](const matrix& a, const matrix& b, matrix& c) {
            simd::multiply(
                { a[0], stride, b[0], half, c[0], half, 2 * size, b.rows(), half, upcoming });
            upcoming += b.rows() * simd::upcoming_step;
        };
        multiply(d_sums, d_cosines, d_even);
        multiply(d_differences, d_sines, d_odd);
        for (index i = 0; i < size; ++i) {
            simd::unfold(d_even[2 * i], d_odd[2 * i], half, d_samples[first + i]);
        }
    }
}

void range_profile::project_by_fft(const cfloat* y)
{
    const float* re = d_weights[0];
    const float* im = d_weights[1];
    const float* share = d_weights[2];
    cfloat* in = d_fft.in();
    for (index n = 0; n < d_samples.rows(); ++n, y += d_subcarriers) {
        float* out = d_samples[n];
        float total = 0;
#pragma omp simd reduction(+ : total)
        for (index s = 0; s < d_subcarriers; ++s) {
            in[s] = y[s] * cfloat(re[s], im[s]);
            total += share[s] * std::norm(y[s]);
        }
        d_energies[n] = total;
        const cfloat* bins = d_fft.run();
        for (index start = 0; start < d_length; start += d_fft.size()) {
            const index end = std::min(d_length, start + d_fft.size());
            for (index r = start; r < end; ++r) {
                const cfloat value = bins[r - start] * d_twiddle[r];
                out[r] = value.real();
                out[d_length + r] = value.imag();
            }
        }
    }
}

void range_profile::snapshot(double delay, cvector& out) const
{
    const index first = interpolation::first_tap(position(delay));
    const auto weights = interpolation::weights(position(delay));
    out.resize(d_samples.rows());
    for (index n = 0; n < d_samples.rows(); ++n) {
        const float* row = d_samples[n] + first;
        out[n] = interpolation::blend(weights, row, row + d_length);
    }
}

} // namespace gr::isac::kernel
