// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/ofdm/pair_frames.h"

namespace gr::isac::kernel {
namespace {

// Frames. It serves up to a quarter of a cycle in a frame, which is the fastest speed.
constexpr int turn_reach = 4;

// Streams of data that are sent at once keep over half, and combs only what distortion spills.
constexpr double least_common_share = 0.25;

} // namespace

pair_frames::pair_frames(const parameters& params, index symbols)
    : d_params(params),
      d_symbols(symbols),
      d_fit(params.transmitters, params.receivers(), params.subcarriers),
      d_combs(params.transmitters - 1, comb_shifter(params.delays()[1] * params.subcarriers)),
      d_turns(params, turn_reach),
      d_ones(params.subcarriers, 1),
      d_y(params.frame_length()),
      d_x(params.subcarriers),
      d_slope(params.frame_length())
{
}

void pair_frames::add(const cfloat* y, const cfloat* x)
{
    if (y != nullptr) {
        d_fit.add(y, x, centred(d_added, d_symbols) / real(d_symbols));
        ++d_present;
    }
    if (++d_added == d_symbols) {
        close_frame();
        d_added = d_present = 0;
    }
}

// Whether the transmitters have in common only a small part of what each has alone.
bool pair_frames::are_combs()
{
    double variance = 0;
    for (index m = 0; m < d_params.transmitters; ++m) {
        variance += 1 / simd::inner(d_ones.data(), d_fit.precisions()[m], count(d_ones)).real();
    }
    return quick_energy(d_x) * variance < least_common_share * d_params.transmitters &&
           std::isfinite(variance);
}

void pair_frames::shift_combs()
{
    slab& precisions = d_fit.precisions();
    for (index s = 0; s < d_params.subcarriers; ++s) { // each is its strongest transmitter's alone
        index owner = 0;
        for (index m = 1; m < d_params.transmitters; ++m) {
            const bool stronger = precisions[m][s].real() > precisions[owner][s].real();
            precisions[stronger ? owner : m][s] = 0;
            owner = stronger ? m : owner;
        }
    }
    const index receivers = d_params.receivers();
    for (index m = 1; m < d_params.transmitters; ++m) {
        comb_shifter& comb = d_combs[m - 1];
        comb.prepare(precisions[0], precisions[m], d_params.subcarriers);
        for (index pair = m * receivers; pair < (m + 1) * receivers; ++pair) {
            comb.apply(d_fit.channels()[pair]);
            comb.apply(d_fit.slopes()[pair]);
        }
    }
}

void pair_frames::close_frame()
{
    d_fit.solve();
    simd::common_amplitude(d_fit.precisions(), d_x.data());
    if (are_combs()) {
        shift_combs();
        simd::common_amplitude(d_fit.precisions(), d_x.data());
    }
    if (d_present == d_symbols) {
        ++d_whole;
        d_inseparable += quick_energy(d_x) == 0 ? 1 : 0;
    }
    const index size = d_params.subcarriers;
    for (index pair = 0; pair < d_params.elements; ++pair) {
        simd::weigh(d_fit.channels()[pair], d_x.data(), size, &d_y[pair * size]);
        simd::weigh(d_fit.slopes()[pair], d_x.data(), size, &d_slope[pair * size]);
    }
    d_turns.add(d_y.data(), d_x.data(), d_fit.times().data(), d_slope.data());
}

} // namespace gr::isac::kernel
