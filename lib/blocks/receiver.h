// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/shell.h"
#include "require.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/isac/kernel/demodulator.h>

namespace gr::isac {

//! The input side of the demodulator and the frame aligner.
template <typename Interface>
class receiver : public Interface
{
public:
    receiver(const parameters& params, const kernel::cvector& waveform, std::optional<double> delay)
        : d_sample_rate(params.sample_rate_hz()),
          d_bite(std::max(params.symbol_length(), 16384 / params.elements)),
          d_demodulator(params, waveform, delay),
          d_channels(params.elements)
    {
        this->set_tag_propagation_policy(block::TPP_DONT);
    }

    kernel::reception report() override
    {
        const std::lock_guard lock(d_mutex);
        return d_demodulator.report();
    }

    // At the end of the input the last frames are still to come, with no more samples.
    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), d_hungry && !input_ended() ? 1 : 0);
    }

    int general_work(int room,
                     gr_vector_int& available,
                     gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        return guarded(*this, d_mutex, [&] {
            const int samples = *std::min_element(available.begin(), available.end());
            int made = produce_frames(0, room, out);
            if (made == 0 && d_ended) {
                return finish();
            }
            int used = 0;
            while (made < room && !d_ended) {
                if (d_lost) {
                    d_demodulator.resume(std::exchange(d_lost, std::nullopt));
                }
                if (used < samples) {
                    used += feed(in, used, std::min(d_bite, samples - used));
                } else if (samples == 0 && input_ended()) {
                    d_ended = true;
                    d_demodulator.pause();
                } else {
                    break;
                }
                made = produce_frames(made, room, out);
            }
            this->consume_each(used);
            tell_news();
            d_hungry = made < room;
            return made;
        });
    }

protected:
    //! Adds the frames that are ready and fit to the \p made items, and returns the sum.
    virtual int produce_frames(int made, int room, gr_vector_void_star& out) = 0;

    kernel::demodulator& frames() { return d_demodulator; }

private:
    bool input_ended()
    {
        for (int port = 0; port < this->detail()->ninputs(); ++port) {
            const auto reader = this->detail()->input(port);
            const thread::scoped_lock lock(*reader->mutex());
            if (reader->done() && reader->items_available() == 0) {
                return true;
            }
        }
        return false;
    }

    //! The samples that are missing before a time stamp.
    std::uint64_t lost_before(const tag_t& stamp)
    {
        require(pmt::is_tuple(stamp.value) && pmt::length(stamp.value) == 2,
                "an rx_time tag must be a tuple of whole and fractional seconds");
        const auto time = [](const tag_t& tag, std::size_t part) {
            return pmt::tuple_ref(tag.value, part);
        };
        const auto before = std::exchange(d_stamp, stamp);
        if (!before) {
            return 0;
        }
        const auto whole = static_cast<std::int64_t>(pmt::to_uint64(time(stamp, 0)) -
                                                     pmt::to_uint64(time(*before, 0)));
        const double seconds = static_cast<double>(whole) + pmt::to_double(time(stamp, 1)) -
                               pmt::to_double(time(*before, 1));
        const double lost =
            seconds * d_sample_rate - static_cast<double>(stamp.offset - before->offset);
        return static_cast<std::uint64_t>(std::llround(std::max(lost, 0.0)));
    }

    //! Takes so many samples from \p first on, or those before a gap. Returns their number.
    int feed(const gr_vector_const_void_star& in, int first, int samples)
    {
        const std::uint64_t start = this->nitems_read(0) + first;
        this->get_tags_in_range(d_tags, 0, start, start + samples, d_time_key);
        for (const tag_t& stamp : d_tags) {
            const std::uint64_t lost =
                d_stamp && stamp.offset <= d_stamp->offset ? 0 : lost_before(stamp);
            if (lost > 0) {
                d_lost = lost;
                samples = static_cast<int>(stamp.offset - start);
                break;
            }
        }
        for (std::size_t n = 0; n < in.size(); ++n) {
            d_channels[n] = input(in, n) + first;
        }
        d_demodulator.push(d_channels.data(), samples);
        if (d_lost) {
            d_demodulator.pause();
        }
        return samples;
    }

    void tell_news()
    {
        const kernel::reception& now = d_demodulator.report();
        if (now.delay && d_gaps_told != now.gaps) {
            d_gaps_told = now.gaps;
            this->d_logger->info("aligned: the delay is {:.2f} samples", *now.delay);
            for (const auto& note : now.notes()) {
                this->d_logger->warn("{}", note);
            }
        }
    }

    int finish()
    {
        require(d_demodulator.report().frames > 0,
                "no whole symbol of the transmit waveform was found in the input: check the "
                "waveform and the sample format, or set the delay if there is no direct path");
        tell_news();
        return block::WORK_DONE;
    }

    const pmt::pmt_t d_time_key = pmt::mp("rx_time");
    double d_sample_rate;
    int d_bite; // samples to take at once: few enough to stay in the cache
    std::mutex d_mutex;
    kernel::demodulator d_demodulator;
    std::vector<const cfloat*> d_channels;
    std::vector<tag_t> d_tags;
    std::optional<tag_t> d_stamp;
    std::optional<std::uint64_t> d_lost; // a gap to pass once the frames before it are out
    std::optional<std::uint64_t> d_gaps_told;
    bool d_hungry = true;
    bool d_ended = false;
};

} // namespace gr::isac
