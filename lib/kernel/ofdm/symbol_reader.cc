// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/ofdm/symbol_reader.h"

#include "kernel/dsp/simd.h"

namespace gr::isac::kernel {

symbol_reader::symbol_reader(const parameters& params, alignment where, index early)
    : d_subcarriers(params.subcarriers),
      d_prefix(params.prefix_length()),
      d_early(early),
      d_where(std::move(where)),
      d_modulator(params),
      d_unswapped(d_subcarriers)
{
    if (d_where.watched) {
        d_canceller.emplace(params, *d_where.watched);
    }
    const index dc = d_subcarriers / 2;
    for (const auto& channel : d_where.channels) {
        const double earliest = channel.delay + std::min(0.0, d_where.watched.value_or(0));
        d_starts.push_back(floor_index(earliest + 0.05));
        const double turn = (channel.delay - real(d_starts.back() - d_early)) / real(d_subcarriers);
        cvector& ramp = d_ramps.emplace_back(d_subcarriers, 1);
        steer(ramp.data(),
              phasor(-turn * real(dc)) / std::sqrt(real(d_subcarriers)),
              -turn,
              d_subcarriers,
              ramp.data());
    }
    const auto [first, last] = std::minmax_element(d_starts.begin(), d_starts.end());
    d_extent = { *first, *last + d_prefix + d_subcarriers };
}

std::array<index, 2> symbol_reader::extent(index symbol) const
{
    const index offset = symbol * (d_prefix + d_subcarriers);
    return { d_extent[0] + offset, d_extent[1] + offset };
}

index symbol_reader::first_symbol_from(index sample) const
{
    return ceil_index(real(sample - d_extent[0]) / real(d_prefix + d_subcarriers));
}

bool symbol_reader::blank_dc_spike(cfloat* y, cfloat* x) const
{
    const index dc = d_subcarriers / 2;
    const index channels = count(d_starts);
    if (std::norm(x[dc]) == 0) {
        return false;
    }
    double spike = 0;
    for (index n = 0; n < channels; ++n) {
        spike += std::norm(y[n * d_subcarriers + dc]);
    }
    const double others = simd::energy(y, channels * d_subcarriers) - spike;
    // Against what this subcarrier would get as its share of echoes, or of noise.
    const double share = std::max<double>(1 / real(d_subcarriers - 1),
                                          std::norm(x[dc]) / simd::energy(x, d_subcarriers));
    if (!(spike > 10 * share * others)) {
        return false;
    }
    x[dc] = 0;
    for (index n = 0; n < channels; ++n) {
        y[n * d_subcarriers + dc] = 0;
    }
    return true;
}

bool symbol_reader::still_there(const std::vector<leakage_canceller::fit>& fits)
{
    for (index n = 0; n < count(fits); ++n) {
        auto& channel = d_where.channels[n];
        // A weak path fades too often by noise alone.
        if (!channel.path || channel.path->snr < 100) {
            continue;
        }
        const double power = std::norm(fits[n].amplitude);
        if (!(power > 0.35 * channel.path->power && std::abs(fits[n].delay_error) < 0.6)) {
            return false;
        }
        channel.path->power += (power - channel.path->power) / 64;
    }
    return true;
}

symbol_reader::outcome
symbol_reader::read(const sample_queue& queue, index symbol, cfloat* y, cfloat* x)
{
    const index offset = symbol * (d_prefix + d_subcarriers) + d_prefix - d_early;
    for (index n = 0; n < count(d_starts); ++n) {
        const cfloat* body = queue.at(n, d_starts[n] + offset);
        if (d_where.channels[n].swapped) {
            std::transform(body, body + d_subcarriers, d_unswapped.begin(), swap_iq);
            body = d_unswapped.data();
        }
        d_modulator.demodulate(body, d_ramps[n].data(), y + n * d_subcarriers);
    }
    outcome result{ true, blank_dc_spike(y, x) };
    const float sent = simd::energy(x, d_subcarriers);
    // A silent symbol, or one with NaN, says nothing of the alignment; it is skipped later.
    if (d_canceller && sent > 0 &&
        std::isfinite(simd::energy(y, count(d_starts) * d_subcarriers))) {
        if (!d_where.direct) { // a target: it is looked at, and stays
            d_spare.assign(y, y + count(d_starts) * d_subcarriers);
            return { still_there(d_canceller->apply(d_spare.data(), x)), result.dc_spike };
        }
        result.aligned = still_there(d_canceller->apply(y, x));
        if (blank_dc_spike(y, x)) { // the leakage hid it
            d_canceller->apply(y, x);
            result.dc_spike = true;
        }
    }
    return result;
}

void symbol_reader::copy(const sample_queue& queue, index symbol, cfloat* samples) const
{
    const index length = d_prefix + d_subcarriers;
    for (index n = 0; n < count(d_starts); ++n, samples += length) {
        std::copy_n(queue.at(n, d_starts[n] + symbol * length), length, samples);
        if (d_where.channels[n].swapped) {
            std::transform(samples, samples + length, samples, swap_iq);
        }
    }
}

index best_start(const parameters& params,
                 const alignment& where,
                 const waveform& sent,
                 const sample_queue& queue,
                 index from,
                 index end)
{
    const index prefix = params.prefix_length();
    const double spare = real(prefix) - params.delays()[1] * params.subcarriers;
    index best = std::clamp<index>(floor_index(spare / 2), 0, prefix / 4);
    if (!where.direct) {
        return best;
    }
    cvector y(params.frame_length());
    cvector x;
    const auto left_over = [&](index early) {
        symbol_reader reader(params, where, early);
        std::vector<double> energies{ 0 };
        for (index symbol = reader.first_symbol_from(from); reader.extent(symbol)[1] <= end;
             ++symbol) {
            x.assign(sent.x(symbol), sent.x(symbol) + params.subcarriers);
            reader.read(queue, symbol, y.data(), x.data());
            energies.push_back(std::isfinite(energy(y)) ? energy(y) : 0);
        }
        const auto middle = energies.begin() + count(energies) / 2;
        std::nth_element(energies.begin(), middle, energies.end());
        return *middle;
    };
    double least = left_over(best);
    for (const index early : { prefix / 8, prefix / 4, prefix / 2 }) {
        if (const double left = left_over(early); left < 0.98 * least) {
            least = left;
            best = early;
        }
    }
    return best;
}

} // namespace gr::isac::kernel
