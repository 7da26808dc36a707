// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/receiver.h"
#include "require.h"

#include <future>
#include <utility>

namespace gr::isac::kernel {

//! The slow work under way, and the calls that wait for it to end.
struct demodulator::background {
    background(index channels, index transmitters) : samples(channels), sent(transmitters) {}

    //! Gives all that \p queue holds to \p push, and empties it.
    template <typename Push>
    static void hand_over(sample_queue& queue, index rows, const Push& push)
    {
        if (const index length = queue.end() - queue.begin(); length > 0) {
            std::vector<const cfloat*> starts(rows);
            for (index n = 0; n < rows; ++n) {
                starts[n] = queue.at(n, queue.begin());
            }
            push(starts.data(), length);
            queue.skip(0);
        }
    }

    void pass_on(impl& receiver)
    {
        hand_over(samples, receiver.channels(), [&](auto... all) { receiver.push(all...); });
        hand_over(
            sent, receiver.transmitters(), [&](auto... all) { receiver.push_reference(all...); });
        if (std::exchange(sent_ended, false)) {
            receiver.end_reference();
        }
        if (std::exchange(paused, false)) {
            receiver.pause();
        }
    }

    sample_queue samples;
    sample_queue sent;
    bool sent_ended = false;
    bool paused = false;
    reception report;       // as it was before the work
    index backlog = 0;      // likewise: the samples that were not yet read
    std::future<void> work; // last, so that it ends before the rest goes
};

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
    : demodulator(params, std::vector{ std::move(sent) }, delay, frames)
{
}

demodulator::demodulator(const parameters& params,
                         std::vector<stored_signal> sent,
                         std::optional<double> delay,
                         const framing& frames)
    : d_impl(
          std::make_unique<impl>(params,
                                 std::make_unique<reference>(params, sent_streams(std::move(sent))),
                                 delay,
                                 frames))
{
}

demodulator::demodulator(const parameters& params,
                         streamed_signal /*sent*/,
                         std::optional<double> delay,
                         const framing& frames)
    : d_impl(std::make_unique<impl>(
          params,
          std::make_unique<reference>(params, sent_streams(params.checked().transmitters)),
          delay,
          frames))
{
}

demodulator::~demodulator() = default;

void demodulator::work_in_background()
{
    d_background = std::make_unique<background>(d_impl->channels(), d_impl->transmitters());
    d_impl->leave_slow_work();
}

bool demodulator::is_busy() const { return d_background && d_background->work.valid(); }

std::size_t demodulator::waiting_samples() const
{
    return is_busy() ? d_background->samples.end() - d_background->samples.begin() : 0;
}

void demodulator::wait(double seconds) const
{
    if (is_busy()) {
        d_background->work.wait_for(std::chrono::duration<double>(seconds));
    }
}

void demodulator::push(const cfloat* const* channels, std::size_t length)
{
    if (is_busy()) {
        d_background->samples.push(channels, static_cast<index>(length), 0);
    } else {
        d_impl->push(channels, static_cast<index>(length));
    }
}

void demodulator::push_reference(const cfloat* samples, std::size_t length)
{
    require(d_impl->transmitters() == 1, "each of the transmitters needs samples of its own");
    push_references(&samples, length);
}

void demodulator::push_references(const cfloat* const* streams, std::size_t length)
{
    if (is_busy()) {
        d_background->sent.push(streams, static_cast<index>(length), 0);
    } else {
        d_impl->push_reference(streams, static_cast<index>(length));
    }
}

void demodulator::end_reference()
{
    if (is_busy()) {
        d_background->sent_ended = true;
    } else {
        d_impl->end_reference();
    }
}

bool demodulator::needs_reference() const { return !is_busy() && d_impl->needs_reference(); }

std::size_t demodulator::room_for_samples() const
{
    if (is_busy()) {
        const auto waiting = static_cast<index>(waiting_samples());
        return std::max<index>(0, impl::most_backlog - d_background->backlog - waiting);
    }
    return d_impl->room_for_samples();
}

std::size_t demodulator::room_for_reference() const
{
    if (is_busy()) {
        return std::max<index>(0,
                               impl::most_backlog - d_background->backlog -
                                   (d_background->sent.end() - d_background->sent.begin()));
    }
    return d_impl->room_for_reference();
}

void demodulator::pause()
{
    if (is_busy()) {
        d_background->paused = true;
    } else {
        d_impl->pause();
    }
}

void demodulator::resume(std::optional<std::uint64_t> lost) { d_impl->resume(lost); }
void demodulator::retune(double carrier_hz) { d_impl->retune(carrier_hz); }

bool demodulator::next(cfloat* y, cfloat* x, cfloat* symbols, cfloat* slope)
{
    if (is_busy()) {
        if (d_background->work.wait_for(std::chrono::seconds(0)) != std::future_status::ready) {
            return false;
        }
        d_background->work.get();
        d_background->pass_on(*d_impl);
    }
    if (d_impl->next(y, x, symbols, slope)) {
        return true;
    }
    if (d_background && d_impl->has_slow_work()) {
        d_background->report = d_impl->report();
        d_background->backlog = d_impl->backlog();
        d_background->work = std::async(std::launch::async, &impl::do_slow_work, d_impl.get());
    }
    return false;
}

const frame_grid& demodulator::grid() const { return d_impl->grid(); }

const reception& demodulator::report() const
{
    return is_busy() ? d_background->report : d_impl->report();
}

} // namespace gr::isac::kernel
