// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/symbol_cleaner.h"
#include "kernel/receiver/tracking/iq_balance.h"

namespace gr::isac::kernel {
namespace {

// Samples. Within this of a ramp that is known, a series of second order is right to −106 dB.
constexpr double series_reach = 0.01;
constexpr float stopband = 1e-6F; // of the power: below it, a subcarrier is of no use

} // namespace

symbol_cleaner::symbol_cleaner(index channels, index subcarriers)
    : d_channels(channels),
      d_subcarriers(subcarriers),
      d_static(channels, subcarriers),
      d_equalisers(channels, subcarriers),
      d_echoes(channels, subcarriers),
      d_received(channels, subcarriers),
      d_residual(channels, subcarriers),
      d_rows(row_count, subcarriers)
{
    for (index s = 0; s < subcarriers; ++s) {
        const double radians = 2 * pi * frequency_of(s, subcarriers);
        d_rows[frequency][s] = cfloat(cdouble(radians, radians));
    }
}

void symbol_cleaner::set_model(const still_channel& still,
                               const reals& weights,
                               const cvector& kept,
                               double delay_samples)
{
    cvector delayed;
    delay_ramp(delay_samples, d_subcarriers, delayed);
    for (index s = 0; s < d_subcarriers; ++s) {
        double enlarged = 0;
        for (index n = 0; n < d_channels; ++n) {
            const cfloat passband = still.passbands()[n][s];
            const float inverse = 1 / std::max(std::norm(passband), stopband);
            d_equalisers[n][s] = std::conj(passband) * inverse * delayed[s];
            enlarged += inverse;
        }
        const auto common = static_cast<float>(
            enlarged * stopband < 1 ? std::sqrt(weights[s] * real(d_channels) / enlarged) : 0);
        d_rows[gain][s] = common * kept[s];
        for (index n = 0; n < d_channels; ++n) {
            d_equalisers[n][s] *= common;
            d_echoes[n][s] = still.echoes()[n][s] * kept[s] * d_equalisers[n][s];
            d_static[n][s] = -still.leakage()[n][s] - still.echoes()[n][s];
        }
    }
}

void symbol_cleaner::mask(const cvector& kept)
{
    for (index n = 0; n < d_channels; ++n) {
        simd::weigh(d_received[n], kept.data(), d_subcarriers, d_received[n]);
    }
}

void symbol_cleaner::expect(const cfloat* sent, double lead)
{
    if (!d_base_lead || std::abs(lead - *d_base_lead) > series_reach) {
        d_base_lead = lead;
        oscillate(phasor(-lead * frequency_of(0, d_subcarriers)),
                  -lead / real(d_subcarriers),
                  d_subcarriers,
                  d_rows[base]);
    }
    d_sent = sent;
    simd::delay_symbol(sent,
                       { d_rows[base], d_rows[frequency], static_cast<float>(lead - *d_base_lead) },
                       d_subcarriers,
                       d_rows[ramp],
                       d_rows[shifted]);
}

void symbol_cleaner::subtract(cdouble turn, const basis& tones, const basis& ringing)
{
    d_turn = turn;
    simd::add_response(d_received, d_static, cfloat(turn), d_rows[shifted], d_residual[0]);
    tones.remove_from(d_residual, d_residual[0]);
    ringing.remove_from(d_residual, d_residual[0]);
}

void symbol_cleaner::copy_out(bool whole, cvector& x, rows& residual) const
{
    d_rows.get(shifted, x);
    (whole ? d_received : d_residual).get(residual);
    for (index n = 0; whole && n < d_channels; ++n) {
        simd::weigh_onto(d_static[n], x.data(), d_received[n], d_subcarriers, residual[n].data());
    }
}

void symbol_cleaner::mirrored(cvector& out) const
{
    mirror(cvector(d_sent, d_sent + d_subcarriers), out);
    simd::weigh(out.data(), d_rows[ramp], d_subcarriers, out.data());
    scale(out, d_turn, out);
}

void symbol_cleaner::write_frame(
    cdouble further, const cfloat* terms, const slab* directions, cvector& y, cvector& x) const
{
    y.resize(d_channels * d_subcarriers);
    x.resize(d_subcarriers);
    const simd::frame_parts parts{ d_residual,
                                   terms,
                                   terms != nullptr ? (*directions)[0] : nullptr,
                                   d_rows[ramp],
                                   cfloat(d_turn * further),
                                   d_equalisers[0],
                                   d_echoes[0],
                                   cfloat(std::conj(further)),
                                   d_sent,
                                   d_rows[gain] };
    simd::write_frame(parts, y.data(), x.data());
}

} // namespace gr::isac::kernel
