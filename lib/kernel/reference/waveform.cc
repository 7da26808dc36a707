// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/reference/waveform.h"

#include "kernel/dsp/simd/sums.h"
#include "require.h"
#include <gnuradio/isac/kernel/modulator.h>

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Of the mean power. The faintest point of 256-QAM has twelve times as much.
constexpr double unused_share = 1e-3;
constexpr index longest = index{ 1 } << 25U; // samples, which is 256 MB
constexpr double absurd_power = 1e20;        // bytes of another format, read as floats, give more
// The energy of a prefix's difference from its symbol's end, over theirs. Unrelated samples give 1.
constexpr double most_prefix_mismatch = 0.05;
constexpr double same_sample = 1e-6; // of the mean power: more than rounding makes copies differ

} // namespace

void clear_unused(cvector& x, double mean_power)
{
    simd::clear_below(static_cast<float>(unused_share * mean_power), count(x), x.data());
}

waveform::waveform(const parameters& params, cvector samples)
    : d_subcarriers(params.checked().subcarriers),
      d_length(params.symbol_length()),
      d_samples(std::move(samples))
{
    require(period() <= longest, "the transmit waveform is over the limit of {} samples", longest);
    require(period() > 0 && period() % d_length == 0,
            "the transmit waveform's {} samples are not whole symbols of {} subcarriers and a "
            "prefix of {}",
            period(),
            d_subcarriers,
            params.prefix_length());
    const double power = energy(d_samples) / real(period());
    require(power > 0 && power < absurd_power,
            "the transmit waveform is all zeros, or holds NaN or absurd values: is it cf32_le?");
    d_symbols = period() / d_length;
    check_prefix(params.prefix_length());
    shorten();

    modulator transform(params);
    d_x.resize(d_symbols * d_subcarriers);
    for (index m = 0; m < d_symbols; ++m) {
        transform.demodulate(&d_samples[m * d_length + params.prefix_length()],
                             &d_x[m * d_subcarriers]);
    }
    clear_unused(d_x, power);
}

void waveform::check_prefix(index prefix) const
{
    double difference = 0;
    double total = 0;
    for (index start = 0; start < period(); start += d_length) {
        // The first half of a prefix may be shaped to cut the spectrum's skirts.
        for (index i = start + prefix / 2; i < start + prefix; ++i) {
            difference += std::norm(d_samples[i] - d_samples[i + d_subcarriers]);
            total += std::norm(d_samples[i]) + std::norm(d_samples[i + d_subcarriers]);
        }
    }
    require(difference <= most_prefix_mismatch * total,
            "the transmit waveform has no cyclic prefix of {} samples before {} subcarriers: "
            "check both numbers, and that it starts with a whole symbol",
            prefix,
            d_subcarriers);
}

// Otherwise the receiver could align with any of several equal stretches.
void waveform::shorten()
{
    const double tolerance = same_sample * energy(d_samples) / real(period());
    for (index symbols = 1; symbols <= d_symbols / 2; ++symbols) {
        const auto repeat = d_samples.begin() + symbols * d_length;
        if (d_symbols % symbols == 0 &&
            std::equal(repeat, d_samples.end(), d_samples.begin(), [&](cfloat a, cfloat b) {
                return std::norm(a - b) < tolerance;
            })) {
            d_symbols = symbols;
            d_samples.resize(symbols * d_length);
        }
    }
}

} // namespace gr::isac::kernel
