// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/receiver.h"

namespace gr::isac::kernel {

demodulator::demodulator(const parameters& params,
                         const cvector& waveform,
                         std::optional<double> delay,
                         const framing& frames)
    : d_impl(std::make_unique<impl>(
          params, std::make_unique<reference>(params, waveform), delay, frames))
{
}

demodulator::demodulator(const parameters& params,
                         stored_signal sent,
                         std::optional<double> delay,
                         const framing& frames)
    : d_impl(
          std::make_unique<impl>(params,
                                 std::make_unique<reference>(params, sent_samples(std::move(sent))),
                                 delay,
                                 frames))
{
}

demodulator::demodulator(const parameters& params,
                         streamed_signal /*sent*/,
                         std::optional<double> delay,
                         const framing& frames)
    : d_impl(std::make_unique<impl>(
          params, std::make_unique<reference>(params, sent_samples()), delay, frames))
{
}

demodulator::~demodulator() = default;

void demodulator::push(const cfloat* const* channels, std::size_t length)
{
    d_impl->push(channels, static_cast<index>(length));
}

void demodulator::push_reference(const cfloat* samples, std::size_t length)
{
    d_impl->push_reference(samples, static_cast<index>(length));
}

void demodulator::end_reference() { d_impl->end_reference(); }
bool demodulator::needs_reference() const { return d_impl->needs_reference(); }
std::size_t demodulator::room_for_samples() const { return d_impl->room_for_samples(); }
std::size_t demodulator::room_for_reference() const { return d_impl->room_for_reference(); }
void demodulator::pause() { d_impl->pause(); }
void demodulator::resume(std::optional<std::uint64_t> lost) { d_impl->resume(lost); }
void demodulator::retune(double carrier_hz) { d_impl->retune(carrier_hz); }

bool demodulator::next(cfloat* y, cfloat* x, cfloat* symbols, cfloat* slope)
{
    return d_impl->next(y, x, symbols, slope);
}

const frame_grid& demodulator::grid() const { return d_impl->grid(); }

const reception& demodulator::report() const { return d_impl->report(); }

} // namespace gr::isac::kernel
