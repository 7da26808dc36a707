// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/fft.h"
#include "kernel/dsp/simd.h"
#include "kernel/simulation/random.h"
#include "require.h"
#include <gnuradio/isac/kernel/transmit_chain.h>

namespace gr::isac::kernel {
namespace {

constexpr index oversampling = 4; // products up to the seventh order then stay out of the band
constexpr double ripples = 2;     // across the band: a reflection in a cable, two samples late
// Eight transmitters then stay within the 32 samples of the manual's prefix, with their filters.
constexpr double most_skew = 4;
constexpr double most_ripple_db = 3;
constexpr interval backoffs_db{ -10, 60 }; // from a limiter to a curve that is straight to −120 dB

void check(const transmit_faults& faults)
{
    const double backoff_db = faults.backoff_db.value_or(0);
    require(backoff_db >= backoffs_db[0] && backoff_db <= backoffs_db[1],
            "the amplifier's back-off must be {:g} to {:g} dB, not {:g}",
            backoffs_db[0],
            backoffs_db[1],
            backoff_db);
    require(faults.skew >= 0 && faults.skew <= most_skew,
            "the transmitters' skew must be 0 to {:g} samples, not {:g}",
            most_skew,
            faults.skew);
    require(faults.ripple_db >= 0 && faults.ripple_db <= most_ripple_db,
            "the transmitters' ripple must be 0 to {:g} dB, not {:g}",
            most_ripple_db,
            faults.ripple_db);
}

} // namespace

transmit_chain::transmit_chain(const parameters& params,
                               int length,
                               const transmit_faults& faults,
                               std::uint64_t seed)
{
    const int transmitters = params.checked().transmitters;
    check(faults);
    require(length >= 2, "a period must have at least 2 samples, not {}", length);
    require(faults.kappa.empty() || count(faults.kappa) == transmitters,
            "{} gains are given for {} transmitter(s)",
            faults.kappa.size(),
            transmitters);
    d_forward = std::make_unique<fourier>(length, -1);
    if (transmitters == 1 && !faults.backoff_db) {
        return;
    }
    d_inverse = std::make_unique<fourier>(length, +1);
    if (faults.backoff_db) {
        d_saturation = static_cast<float>(from_decibels(*faults.backoff_db));
        d_fine_forward = std::make_unique<fourier>(oversampling * length, -1);
        d_fine_inverse = std::make_unique<fourier>(oversampling * length, +1);
    }
    const cvector gains = normalised_kappa(
        faults.kappa.empty() ? cvector(transmitters, 1) : faults.kappa, transmitters);
    random_numbers random(seed, random_stream::transmit_filters, 0);
    for (index m = 0; m < transmitters; ++m) {
        const double nepers = m > 0 ? faults.ripple_db * std::log(10.0) / 20 : 0;
        const double phase = random.uniform();
        cvector& response = d_responses.emplace_back();
        for (index bin = 0; bin < length; ++bin) {
            const double f = wrapped(real(bin) / length);
            response.emplace_back(cdouble(gains[m]) * phasor(-f * real(m) * faults.skew) *
                                  std::exp(nepers * phasor(phase - ripples * f)) / real(length));
        }
    }
}

transmit_chain::~transmit_chain() = default;

void transmit_chain::amplify(cfloat* spectrum)
{
    const index length = d_forward->size();
    const index fine = oversampling * length;
    const index below = length / 2;
    const index above = length - below;
    const auto scale = static_cast<float>(1 / real(length));
    std::fill_n(d_fine_inverse->in(), fine, 0);
    simd::scale(spectrum, scale, above, d_fine_inverse->in());
    simd::scale(spectrum + above, scale, below, d_fine_inverse->in() + fine - below);
    const cfloat* samples = d_fine_inverse->run();
    cfloat* compressed = d_fine_forward->in();
    const float saturation = d_saturation.value_or(1);
    for (index i = 0; i < fine; ++i) {
        const float drive = std::norm(samples[i]) / saturation;
        compressed[i] = samples[i] / (oversampling * std::sqrt(std::sqrt(1 + drive * drive)));
    }
    const cfloat* bins = d_fine_forward->run();
    std::copy_n(bins, above, spectrum);
    std::copy_n(bins + fine - below, below, spectrum + above);
}

void transmit_chain::apply(int transmitter, const cfloat* in, cfloat* out)
{
    const index length = d_forward->size();
    std::copy_n(in, length, d_forward->in());
    if (d_responses.empty()) {
        std::copy_n(d_forward->in(), length, out);
        return;
    }
    cfloat* spectrum = d_inverse->in();
    std::copy_n(d_forward->run(), length, spectrum);
    if (d_saturation) {
        amplify(spectrum);
    }
    simd::weigh(spectrum, d_responses.at(transmitter).data(), length, spectrum);
    std::copy_n(d_inverse->run(), length, out);
}

} // namespace gr::isac::kernel
