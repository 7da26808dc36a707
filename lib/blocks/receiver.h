// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/block_support.h"
#include "blocks/frame_clock.h"
#include "blocks/input_end.h"
#include "blocks/radio_tags.h"
#include "blocks/status_reporter.h"
#include "require.h"
#include <gnuradio/isac/kernel/demodulator.h>
#include <gnuradio/isac/messages.h>
#include <gnuradio/isac/tuning.h>

namespace gr::isac {

/*!
 * The input side of the demodulator and the frame aligner, and their status port.
 *
 * It feeds a kernel::demodulator in chunks. At a tag that states a gap or a retune, it pauses the
 * kernel until the frames before that tag are out, and only then passes the event on.
 *
 * A radio's buffer overflows within a millisecond, so calls of work() are kept short. The
 * kernel trains on a thread of its own, and each call reads only so many samples.
 */
template <typename Interface>
class receiver : public Interface
{
public:
    //! Without a \p waveform, the inputs after the channels bring what each transmitter sent.
    receiver(const parameters& params,
             std::optional<kernel::cvector> waveform,
             std::optional<double> delay,
             const kernel::framing& framing)
        : d_params(params),
          d_waveform(std::move(waveform)),
          d_delay(delay),
          d_framing(framing),
          d_chunk(std::max(params.symbol_length(), chunk_values / params.receivers())),
          d_channels(params.receivers()),
          d_references(params.transmitters),
          d_stream(make_stream()),
          d_call_samples(chunks_in_call * d_chunk),
          d_call_items(
              std::max(1, d_call_samples / params.symbol_length() / frames().grid().symbols))
    {
        this->set_tag_propagation_policy(block::TPP_DONT);
        this->message_port_register_out(d_status_port);
    }

    kernel::reception report() override
    {
        const std::lock_guard lock(d_mutex);
        return frames().report();
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_restarted = d_stream->ended;
        return true;
    }

    // At the end of the input the last frames are still to come, with no more samples.
    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 0);
        if (!d_stream->needs_input ||
            (!d_restarted && samples_ended() && !frames().needs_reference())) {
            return;
        }
        // Both inputs may come from one source, which stalls unless each is emptied. So when
        // one is awaited, work() is still called for the other while there is room for that.
        const bool reference_first =
            frames().needs_reference()
                ? !(is_waiting(0, d_params.receivers()) && frames().room_for_samples() > 0 &&
                    !d_stream->paused)
                : is_streamed() && is_waiting(d_params.receivers(), d_params.transmitters) &&
                      frames().room_for_reference() > 0;
        if (!reference_first) {
            std::fill_n(required.begin(), d_params.receivers(), d_params.transmitters);
        } else if (!input_has_ended(*this, d_params.receivers(), d_params.transmitters)) {
            std::fill(required.begin() + d_params.receivers(), required.end(), 1);
        }
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        return guarded(*this, d_mutex, [&] {
            const int samples =
                *std::min_element(available.begin(), available.begin() + d_params.receivers());
            if (d_restarted && samples > 0) {
                restart();
            }
            stream& now = *d_stream;
            const int sent =
                is_streamed()
                    ? *std::min_element(available.begin() + d_params.receivers(), available.end())
                    : 0;
            int used = 0;
            int sent_used = 0;
            const auto take_input = [&] {
                const bool needs_reference = frames().needs_reference();
                if (sent_used < sent && (needs_reference || sent_used <= used || used == samples) &&
                    frames().room_for_reference() > 0) {
                    const int chunk = std::min(d_chunk, sent - sent_used);
                    feed_references(in, sent_used, chunk);
                    sent_used += chunk;
                } else if (used < samples && !now.paused && frames().room_for_samples() > 0) {
                    used += feed(in, used, std::min(d_chunk, samples - used));
                } else {
                    return false;
                }
                return true;
            };
            const int most = std::min(room, d_call_items * this->output_multiple());
            int made = produce_tagged(0, most, out);
            // A small buffer is a radio's, which cannot wait until a backlog has been worked off.
            while (made == most && samples <= d_call_samples / 2 && take_input()) {
            }
            while (made < most && std::max(used, sent_used) < d_call_samples) {
                const bool settled = !frames().needs_reference() && !frames().is_busy();
                if (frames().needs_reference() && sent == 0 &&
                    input_has_ended(*this, d_params.receivers(), d_params.transmitters)) {
                    frames().end_reference();
                } else if (now.paused && !now.ended && settled) {
                    pass_event();
                } else if (samples == 0 && !now.paused && samples_ended()) {
                    now.ended = now.paused = true;
                    frames().pause();
                } else if (!take_input()) {
                    break;
                }
                made = produce_tagged(made, most, out);
            }
            // Samples that are hoarded meanwhile leave the cache, so a file's are not rushed in.
            if (made + used + sent_used == 0 || frames().room_for_samples() == 0 ||
                used >= d_call_samples) {
                frames().wait(longest_wait_s);
            }
            for (int port = 0; port < static_cast<int>(in.size()); ++port) {
                this->consume(port, port < d_params.receivers() ? used : sent_used);
            }
            now.needs_input = made < most && !frames().is_busy();
            const bool done =
                made == 0 && now.ended && !frames().needs_reference() && !frames().is_busy();
            publish_status(done);
            return done ? finish() : made;
        });
    }

protected:
    //! Adds the frames that are ready and fit to the \p made items, and returns the sum.
    virtual int produce_frames(int made, int room, gr_vector_void_star& out) = 0;

    kernel::demodulator& frames() { return *d_stream->demodulator; }

    //! The kernel's number for the frame that it gave last. Call it once for each.
    std::uint64_t next_frame() { return d_stream->given++; }

private:
    static constexpr int chunk_values = 16384; // of all channels: 128 kB, which stays in the cache

    static constexpr int chunks_in_call = 8; // about a third of a millisecond of work
    static constexpr double longest_wait_s = 2e-4;

    //! All that starts anew when the flowgraph is run again.
    struct stream {
        std::unique_ptr<kernel::demodulator> demodulator;
        radio_tags tags;
        frame_clock clock;
        status_reporter status;
        std::uint64_t samples = 0;   // taken so far; unlike nitems_read(), it outlasts a restart
        std::uint64_t tags_read = 0; // the samples whose tags have been read
        std::uint64_t given = 0;     // frames
        radio_tags::event event{};   // to pass once the frames before it are out
        std::optional<double> carrier_to_tag{};
        bool paused = false;
        bool ended = false;
        bool needs_input = true; // the last work() ran out of input before it ran out of room
    };

    std::unique_ptr<stream> make_stream() const
    {
        auto demodulator =
            d_waveform
                ? std::make_unique<kernel::demodulator>(d_params, *d_waveform, d_delay, d_framing)
                : std::make_unique<kernel::demodulator>(
                      d_params, kernel::streamed_signal{}, d_delay, d_framing);
        demodulator->work_in_background();
        const frame_clock clock(d_params, demodulator->grid());
        return std::make_unique<stream>(stream{ std::move(demodulator),
                                                radio_tags(d_params.sample_rate_hz()),
                                                clock,
                                                status_reporter(d_params.sample_rate_hz()) });
    }

    bool is_streamed() const { return !d_waveform; }
    bool samples_ended() const { return input_has_ended(*this, 0, d_params.receivers()); }

    bool is_waiting(int first_port, int ports) const
    {
        for (int port = first_port; port < first_port + ports; ++port) {
            buffer_reader& items = *this->detail()->input(port);
            const thread::scoped_lock lock(*items.mutex());
            if (items.items_available() == 0) {
                return false;
            }
        }
        return true;
    }

    // Samples after the end are a new recording, unless a time stamp joins them to the old one.
    void restart()
    {
        d_restarted = false;
        this->get_tags_in_window(d_tags, 0, 0, 1);
        const bool joined =
            !is_streamed() && std::any_of(d_tags.begin(), d_tags.end(), [&](const tag_t& tag) {
                return d_stream->tags.continues(tag, d_stream->samples);
            });
        if (joined) {
            d_stream->ended = false;
        } else {
            d_stream = make_stream();
        }
    }

    //! produce_frames(), with the tags of carrier and time that are due on those frames.
    int produce_tagged(int made, int room, gr_vector_void_star& out)
    {
        const int now_made = produce_frames(made, room, out);
        if (now_made > made && d_stream->carrier_to_tag) {
            const double carrier = *std::exchange(d_stream->carrier_to_tag, std::nullopt);
            this->add_item_tag(
                0, this->nitems_written(0) + made, carrier_key(), pmt::from_double(carrier));
        }
        // A frame is one item of Y, or one symbol of every channel.
        const int step = this->output_multiple();
        const int ports = step > 1 ? d_params.receivers() : 1;
        for (int item = made; item < now_made; item += step) {
            const auto time = d_stream->clock.tick(frames().report());
            for (int port = 0; time && port < ports; ++port) {
                this->add_item_tag(port, this->nitems_written(port) + item, time_key(), *time);
            }
        }
        return now_made;
    }

    //! Takes so many samples from \p first on, or those before an event. Returns their number.
    int feed(const gr_vector_const_void_star& in, int first, int samples)
    {
        stream& now = *d_stream;
        const std::uint64_t start = this->nitems_read(0) + first;
        this->get_tags_in_range(d_tags, 0, start, start + samples);
        std::stable_sort(d_tags.begin(), d_tags.end(), tag_t::offset_compare);
        for (const tag_t& tag : d_tags) {
            const auto before = static_cast<int>(tag.offset - start);
            if (before > samples) {
                break;
            }
            if (now.samples + before >= now.tags_read) {
                now.tags.read(tag, now.samples + before, now.event);
                samples = now.event.interrupts() ? before : samples;
            }
        }
        if (std::exchange(now.event.went_back, false)) {
            this->d_logger->warn("the time stamps go back: the radio's clock is taken to have been "
                                 "set, with no samples lost");
        }
        if (now.event.time && !now.event.interrupts()) {
            now.clock.set(*std::exchange(now.event.time, std::nullopt), 0);
        }
        for (std::size_t n = 0; n < d_channels.size(); ++n) {
            d_channels[n] = input(in, n) + first;
        }
        frames().push(d_channels.data(), samples);
        now.samples += samples;
        now.tags_read = std::max(now.tags_read, now.samples + (now.event.interrupts() ? 1 : 0));
        if (now.event.interrupts()) {
            now.paused = true;
            frames().pause();
        }
        return samples;
    }

    void feed_references(const gr_vector_const_void_star& in, int first, int samples)
    {
        for (std::size_t m = 0; m < d_references.size(); ++m) {
            d_references[m] = input(in, d_channels.size() + m) + first;
        }
        frames().push_references(d_references.data(), samples);
    }

    void pass_event()
    {
        const radio_tags::event event = std::exchange(d_stream->event, {});
        d_stream->paused = false;
        if (event.carrier_hz) {
            frames().retune(*event.carrier_hz);
            d_stream->carrier_to_tag = event.carrier_hz;
        }
        if (event.time) {
            d_stream->clock.set(*event.time, event.lost);
        }
        frames().resume(event.lost);
    }

    void publish_status(bool last)
    {
        stream& now = *d_stream;
        const kernel::reception& report = frames().report();
        const std::uint64_t seen = now.samples - frames().waiting_samples();
        if ((last || now.status.is_due(report, seen)) && (!now.paused || now.ended)) {
            now.status.log(report, seen, *this->d_logger);
            this->message_port_pub(d_status_port, to_pmt(report));
        }
    }

    int finish()
    {
        const kernel::reception& report = frames().report();
        require(report.frames > 0,
                "no whole symbol of the transmit waveform was found in the input: {}",
                report.no_lock.value_or("it is too short"));
        return block::WORK_DONE;
    }

    const pmt::pmt_t d_status_port = pmt::mp("status");
    parameters d_params;
    std::optional<kernel::cvector> d_waveform;
    std::optional<double> d_delay;
    kernel::framing d_framing;
    int d_chunk; // the samples of each channel to take at once
    std::mutex d_mutex;
    std::vector<const cfloat*> d_channels;
    std::vector<const cfloat*> d_references;
    std::vector<tag_t> d_tags;
    std::unique_ptr<stream> d_stream;
    int d_call_samples;       // the most that one call takes of each channel
    int d_call_items;         // and the most frames that it gives
    bool d_restarted = false; // after the input had ended
};

} // namespace gr::isac
