// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/reference/reference.h"

#include "kernel/dsp/vectors.h"
#include "require.h"

namespace gr::isac::kernel {
namespace {

stored_signal stored(const waveform& loop)
{
    return { static_cast<std::uint64_t>(loop.period()),
             [&loop](std::uint64_t first, std::size_t length, cfloat* out) {
                 std::copy_n(&loop.samples()[first], length, out);
             } };
}

} // namespace

reference::reference(const parameters& params, sent_samples samples)
    : d_params(params.checked()),
      d_samples(std::move(samples)),
      d_modulator(params),
      d_window(params.subcarriers)
{
    delay_ramp(-real(window_lead(params.prefix_length())), params.subcarriers, d_ramp);
    scale(d_ramp, 1 / std::sqrt(real(params.subcarriers)), d_ramp);

    constexpr index checked_at_once = index{ 1 } << 18U; // a longer one may begin with silence
    if (const auto period = d_samples.period(); period && *period <= checked_at_once) {
        sent_symbol symbol;
        for (auto place = from(0); place.position() < *period;) {
            next(place, symbol);
        }
        const auto wrong = fault();
        require(!wrong, "{}", wrong.value_or(""));
    }
}

reference::reference(const parameters& params, const cvector& loop)
    : reference(params, sent_samples())
{
    d_samples = sent_samples(stored(d_loop.emplace(params, loop)));
}

void reference::transform(sent_symbol& symbol)
{
    const index size = d_params.subcarriers;
    const index lead = window_lead(d_params.prefix_length());
    const cfloat* body = d_samples.view(symbol.start + d_params.prefix_length() - lead, size);
    if (symbol.offset != 0) {
        const double from_centre = centred(0, size) - real(lead);
        oscillate(phasor(-symbol.offset * from_centre), -symbol.offset, size, d_window.data());
        simd::weigh(body, d_window.data(), size, d_window.data());
        body = d_window.data();
    }
    d_modulator.demodulate(body, d_ramp.data(), symbol.x.data());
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
    symbol.x.resize(d_params.subcarriers);
    if (d_loop) {
        symbol.start = place.position() + modulo(-place.position(), length);
        place = from(symbol.start + length);
        std::copy_n(d_loop->x(symbol.start / length), symbol.x.size(), symbol.x.begin());
    } else if (d_samples.reach(place.extent()[1])) {
        const auto [start, silent, offset] = place.next(d_samples);
        symbol.start = start;
        symbol.offset = offset;
        const double own = simd::energy(d_samples.view(start, length), length);
        d_energy = d_energy.value_or(0) + own;
        d_energy_in_symbols += silent ? 0 : own;
        symbol.silent = silent || !(own > 0);
        if (symbol.silent) {
            std::fill(symbol.x.begin(), symbol.x.end(), 0);
        } else {
            transform(symbol);
            clear_unused(symbol.x, own / real(length));
        }
        return true;
    } else {
        return false;
    }
    symbol.silent = !(quick_energy(symbol.x) > 0);
    return true;
}

} // namespace gr::isac::kernel
