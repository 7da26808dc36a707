// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/passband.h"
#include "kernel/dsp/fft.h"
#include "kernel/dsp/simd.h"
#include "kernel/simulation/random.h"

namespace gr::isac::kernel::simulation {
namespace {

constexpr index longest_lag = 16;   // later taps are under −90 dB at the most droop and ripple
constexpr index design_points = 64; // twice the taps, so that none wraps round
constexpr double ripples = 3;       // across the band, as a short half-band filter has

double nepers(double db) { return db * std::log(10.0) / 20; }

} // namespace

passband::passband(index channels, const radio_faults& faults, std::uint64_t seed)
    : d_taps(channels, cvector{ 1 })
{
    if (faults.droop_db == 0 && faults.ripple_db == 0) {
        return;
    }
    random_numbers random(seed, random_stream::passband, 0);
    const auto deviation = [&] { return random.uniform(-faults.mismatch, faults.mismatch); };
    const double common_phase = random.uniform();
    fourier inverse(design_points, +1);
    for (cvector& taps : d_taps) {
        const double droop = nepers(faults.droop_db) * (1 + deviation());
        const double ripple = nepers(faults.ripple_db) * (1 + deviation());
        const double phase = common_phase + deviation();
        const double bend = pi * nepers(faults.droop_db) * deviation();
        for (index i = 0; i < design_points; ++i) {
            const double f = real(i) / design_points;
            const double gain =
                ripple * phasor(ripples * f + phase).real() - droop * square(std::sin(pi * f));
            inverse.in()[i] =
                cfloat(std::polar(std::exp(gain) / design_points, bend * std::sin(2 * pi * f)));
        }
        const cfloat* response = inverse.run();
        taps.clear();
        for (index lag = -longest_lag; lag <= longest_lag; ++lag) {
            taps.push_back(response[modulo(lag, design_points)]);
        }
    }
}

void passband::filter(index channel, const cfloat* in, index length, cfloat* out) const
{
    if (reach() == 0) {
        std::copy_n(in, length, out);
        return;
    }
    std::fill_n(out, length, 0);
    for (index lag = -reach(); lag <= reach(); ++lag) {
        simd::add_scaled(in - lag, d_taps[channel][lag + reach()], length, out);
    }
}

} // namespace gr::isac::kernel::simulation
