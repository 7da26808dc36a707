// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/sinc_interpolator.h"
#include "kernel/dsp/simd.h"

#include <gnuradio/fft/window.h>

namespace gr::isac::kernel::simulation {
namespace {

constexpr index reach = sinc_interpolator::reach;
constexpr index taps = 2 * reach;
constexpr double kaiser_beta = 9.5; // sidelobes of −95 dB
constexpr index fractions = 512;    // a line between two of them errs by (π/512)²/8, or −106 dB

//! A row of taps for each fraction, both ends included. They are real, but stored as complex.
const cvector& weight_table()
{
    static const cvector table = [] {
        const std::vector<float> window = fft::window::kaiser(taps * fractions + 1, kaiser_beta);
        cvector rows;
        for (index row = 0; row <= fractions; ++row) {
            for (index tap = 0; tap < taps; ++tap) {
                const index place = (tap + 1) * fractions - row;
                const double angle = pi * real(place - reach * fractions) / fractions;
                rows.emplace_back(window[place] * (angle == 0 ? 1 : std::sin(angle) / angle));
            }
        }
        return rows;
    }();
    return table;
}

} // namespace

sinc_interpolator::sinc_interpolator() : d_weights(taps) {}

void sinc_interpolator::set_fraction(double fraction)
{
    const index row = std::min(floor_index(fraction * fractions), fractions - 1);
    const auto onward = static_cast<float>(fraction * fractions - real(row));
    const cfloat* before = &weight_table()[row * taps];
    simd::scale(before, 1 - onward, taps, d_weights.data());
    simd::add_scaled(before + taps, onward, taps, d_weights.data());
}

cfloat sinc_interpolator::after(const cfloat* sample) const
{
    return simd::inner(d_weights.data(), sample - reach + 1, taps);
}

} // namespace gr::isac::kernel::simulation
