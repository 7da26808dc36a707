// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/symbol_cleaner.h"

namespace gr::isac::kernel {
namespace {

// Samples. Within this of a ramp that is known, a series of second order is right to −106 dB.
constexpr double series_reach = 0.01;
constexpr float stopband = 1e-6F; // of the power: below it, a subcarrier is of no use

} // namespace

symbol_cleaner::symbol_cleaner(index channels, index transmitters, index subcarriers)
    : d_channels(channels),
      d_subcarriers(subcarriers),
      d_static(transmitters * channels, subcarriers),
      d_equalisers(channels, subcarriers),
      d_echoes(transmitters * channels, subcarriers),
      d_gains(transmitters, subcarriers),
      d_received(channels, subcarriers),
      d_residual(channels, subcarriers),
      d_x(transmitters, subcarriers),
      d_rows(row_count, subcarriers),
      d_sent(transmitters)
{
    for (index s = 0; s < subcarriers; ++s) {
        const double radians = 2 * pi * frequency_of(s, subcarriers);
        d_rows[frequency][s] = cfloat(cdouble(radians, radians));
    }
}

void symbol_cleaner::set_model(const still_pairs& still,
                               const reals& weights,
                               const cvector& kept,
                               double delay_samples)
{
    cvector delayed;
    delay_ramp(delay_samples, d_subcarriers, delayed);
    for (index s = 0; s < d_subcarriers; ++s) {
        double enlarged = 0;
        for (index n = 0; n < d_channels; ++n) {
            const cfloat passband = still.channel_passbands()[n][s];
            const float inverse = 1 / std::max(std::norm(passband), stopband);
            d_equalisers[n][s] = std::conj(passband) * inverse * delayed[s];
            enlarged += inverse;
        }
        const auto common = static_cast<float>(
            enlarged * stopband < 1 ? std::sqrt(weights[s] * real(d_channels) / enlarged) : 0);
        for (index n = 0; n < d_channels; ++n) {
            d_equalisers[n][s] *= common;
        }
        for (index m = 0; m < still.transmitters(); ++m) {
            d_gains[m][s] = common * kept[s] * still.transmit_passbands()[m][s];
            for (index n = 0; n < d_channels; ++n) {
                const cfloat echoes = still[m].echoes()[n][s];
                d_echoes[m * d_channels + n][s] = echoes * kept[s] * d_equalisers[n][s];
                d_static[m * d_channels + n][s] = -still[m].leakage()[n][s] - echoes;
            }
        }
    }
}

void symbol_cleaner::cut(const rows& impulses)
{
    for (index n = 0; n < count(impulses); ++n) {
        simd::add_scaled(impulses[n].data(), -1, d_subcarriers, d_received[n]);
    }
}

void symbol_cleaner::mask(const cvector& kept)
{
    for (index n = 0; n < d_channels; ++n) {
        simd::weigh(d_received[n], kept.data(), d_subcarriers, d_received[n]);
    }
}

void symbol_cleaner::expect(const rows& sent, double lead)
{
    if (!d_base_lead || std::abs(lead - *d_base_lead) > series_reach) {
        d_base_lead = lead;
        oscillate(phasor(-lead * frequency_of(0, d_subcarriers)),
                  -lead / real(d_subcarriers),
                  d_subcarriers,
                  d_rows[base]);
    }
    simd::delay_symbol(sent[0].data(),
                       { d_rows[base], d_rows[frequency], static_cast<float>(lead - *d_base_lead) },
                       d_subcarriers,
                       d_rows[ramp],
                       d_x[0]);
    d_sent[0] = sent[0].data();
    for (index m = 1; m < count(sent); ++m) {
        d_sent[m] = sent[m].data();
        simd::weigh(d_sent[m], d_rows[ramp], d_subcarriers, d_x[m]);
    }
}

void symbol_cleaner::subtract(cdouble turn, const basis& tones, const basis& ringing)
{
    d_turn = turn;
    for (index m = 0; m < d_x.rows(); ++m) {
        simd::add_response(m == 0 ? d_received : d_residual,
                           d_static[m * d_channels],
                           cfloat(turn),
                           d_x[m],
                           d_residual[0]);
    }
    tones.remove_from(d_residual, d_residual[0]);
    ringing.remove_from(d_residual, d_residual[0]);
}

void symbol_cleaner::add(index channel, const cvector& values, cdouble factor)
{
    simd::add_scaled(values.data(), cfloat(factor), d_subcarriers, d_residual[channel]);
}

void symbol_cleaner::copy_out(bool whole, rows& x, rows& residual) const
{
    d_x.get(x);
    (whole ? d_received : d_residual).get(residual);
    for (index pair = 0; whole && pair < d_static.rows(); ++pair) {
        cfloat* row = residual[pair % d_channels].data();
        simd::weigh_onto(d_static[pair], d_x[pair / d_channels], row, d_subcarriers, row);
    }
}

cvector symbol_cleaner::window() const
{
    cvector factors(d_subcarriers);
    simd::scale(d_rows[ramp], cfloat(d_turn), d_subcarriers, factors.data());
    return factors;
}

void symbol_cleaner::write_frame(cdouble further,
                                 const simd::row_set& terms,
                                 const cfloat* directions,
                                 cvector& y,
                                 cvector& x) const
{
    y.resize(d_channels * d_subcarriers);
    x.resize(d_x.rows() * d_subcarriers);
    const simd::frame_parts parts{ d_residual,
                                   terms,
                                   directions,
                                   d_rows[ramp],
                                   cfloat(d_turn * further),
                                   d_equalisers[0],
                                   d_echoes[0],
                                   cfloat(std::conj(further)),
                                   d_sent.data(),
                                   d_gains };
    simd::write_frame(parts, y.data(), x.data());
}

} // namespace gr::isac::kernel
