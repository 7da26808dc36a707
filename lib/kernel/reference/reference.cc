// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/reference/reference.h"

#include "require.h"

namespace gr::isac::kernel {
namespace {

// Of a symbol's energy. Under it lies the noise that a cabled reference holds between its turns.
constexpr double idle_share = 0.01;

//! So many samples of a \p loop, which are a multiple of its period.
stored_signal stored(const waveform& loop, index period)
{
    return { static_cast<std::uint64_t>(period),
             [&loop](std::uint64_t first, std::size_t length, cfloat* out) {
                 const cvector& samples = loop.samples();
                 for (std::size_t done = 0; done < length;) {
                     const std::size_t at = (first + done) % samples.size();
                     const std::size_t part = std::min(length - done, samples.size() - at);
                     std::copy_n(&samples[at], part, out + done);
                     done += part;
                 }
             } };
}

} // namespace

reference::reference(const parameters& params, sent_streams samples)
    : d_params(params.checked()),
      d_streams(std::move(samples)),
      d_modulator(params),
      d_window(params.subcarriers)
{
    require(transmitters() == params.transmitters,
            "the parameters have {} transmitter(s), but {} transmit waveform(s) are given",
            params.transmitters,
            transmitters());
    delay_ramp(-real(window_lead(params.prefix_length())), params.subcarriers, d_ramp);
    scale(d_ramp, 1 / std::sqrt(real(params.subcarriers)), d_ramp);

    constexpr index checked_at_once = index{ 1 } << 18U; // a longer one may begin with silence
    if (const auto period = d_streams[0].period(); period && *period <= checked_at_once) {
        sent_symbol symbol;
        for (auto place = from(0); place.position() < *period;) {
            next(place, symbol);
        }
        const auto wrong = fault();
        require(!wrong, "{}", wrong.value_or(""));
    }
}

reference::reference(const parameters& params, const cvector& loops)
    : reference(params, sent_streams(params.checked().transmitters))
{
    const index length = count(loops) / params.transmitters;
    require(length * params.transmitters == count(loops),
            "{} samples are not a loop of one length for each of {} transmitters",
            loops.size(),
            params.transmitters);
    d_loop_symbols = 1;
    for (index m = 0; m < params.transmitters; ++m) {
        const auto first = loops.begin() + m * length;
        d_loop_symbols = std::lcm(
            d_loop_symbols, d_loops.emplace_back(params, cvector(first, first + length)).symbols());
    }
    std::vector<stored_signal> signals;
    signals.reserve(d_loops.size());
    for (const waveform& loop : d_loops) {
        signals.push_back(stored(loop, d_loop_symbols * params.symbol_length()));
    }
    d_streams = sent_streams(std::move(signals));
}

// Returns the energy of the symbol's samples.
double reference::transform(sent_symbol& symbol, index transmitter)
{
    const index size = d_params.subcarriers;
    const index length = d_params.symbol_length();
    const index lead = window_lead(d_params.prefix_length());
    cvector& x = symbol.x[transmitter];
    const cfloat* samples = d_streams[transmitter].view(symbol.start, length);
    const double own = simd::energy(samples, length);
    if (symbol.silent || !(own > 0)) {
        std::fill(x.begin(), x.end(), 0);
        return own;
    }
    const cfloat* body = samples + d_params.prefix_length() - lead;
    if (symbol.offset != 0) {
        const double from_centre = centred(0, size) - real(lead);
        oscillate(phasor(-symbol.offset * from_centre), -symbol.offset, size, d_window.data());
        simd::weigh(body, d_window.data(), size, d_window.data());
        body = d_window.data();
    }
    d_modulator.demodulate(body, d_ramp.data(), x.data());
    clear_unused(x, own / real(length));
    return own;
}

std::optional<std::string> reference::fault() const
{
    if (d_energy == 0.0) {
        return "the transmit waveform is all zeros, or holds NaN or absurd values: is it cf32_le?";
    }
    if (2 * d_energy_in_symbols < d_energy.value_or(0)) {
        return fmt::format("the transmit waveform has no cyclic prefix of {} samples before {} "
                           "subcarriers: check both numbers, and its sample format",
                           d_params.prefix_length(),
                           d_params.subcarriers);
    }
    return std::nullopt;
}

bool reference::next(symbol_finder& place, sent_symbol& symbol)
{
    const index length = d_params.symbol_length();
    symbol.x.resize(transmitters());
    if (!d_loops.empty()) {
        symbol.start = place.position() + modulo(-place.position(), length);
        place = from(symbol.start + length);
        for (index m = 0; m < transmitters(); ++m) {
            const cfloat* x = d_loops[m].x(symbol.start / length);
            symbol.x[m].assign(x, x + d_params.subcarriers);
        }
        symbol.silent = !(quick_energy(symbol.x) > 0);
        return true;
    }
    if (!d_streams[0].reach(place.extent()[1])) {
        return false;
    }
    const auto [start, silent, offset] = place.next(d_streams);
    symbol.start = start;
    symbol.offset = offset;
    symbol.silent = silent;
    double own = 0;
    d_energies.clear();
    for (index m = 0; m < transmitters(); ++m) {
        symbol.x[m].resize(d_params.subcarriers);
        own += d_energies.emplace_back(transform(symbol, m));
    }
    for (index m = 0; m < transmitters(); ++m) {
        if (d_energies[m] < idle_share * own) {
            std::fill(symbol.x[m].begin(), symbol.x[m].end(), 0);
        }
    }
    d_energy = d_energy.value_or(0) + own;
    d_energy_in_symbols += silent ? 0 : own;
    symbol.silent = silent || !(own > 0);
    return true;
}

} // namespace gr::isac::kernel
