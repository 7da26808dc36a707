// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/ofdm/symbol_reader.h"
#include "require.h"
#include <gnuradio/isac/kernel/demodulator.h>

#include <utility>

namespace gr::isac::kernel {
namespace {

//! A steady path this close to zero range, in samples, is the direct one.
constexpr double direct_path_reach = 0.75;

} // namespace

class demodulator::impl
{
public:
    impl(const parameters& params, const cvector& samples, std::optional<double> delay)
        : d_params(params),
          d_given_delay(delay),
          d_sent(params, samples),
          d_finder(params, d_sent),
          d_queue(params.elements)
    {
        require(std::abs(delay.value_or(0)) < 1e15, "the delay must be a finite number of samples");
        d_search_at = d_resume_at =
            std::max<index>(0, floor_index(delay.value_or(0)) - params.prefix_length());
    }

    void push(const cfloat* const* channels, index length)
    {
        const index needed = d_reader ? d_reader->extent(d_symbol - 1)[0] : d_resume_at;
        d_queue.push(channels, length, needed);
    }

    void pause() { d_paused = true; }

    void resume(std::optional<std::uint64_t> lost)
    {
        d_paused = false;
        if (lost == 0) {
            return;
        }
        require(
            lost || d_direct || !d_given_delay || !d_report.delay,
            "an unknown number of samples is missing, and there is no direct path to realign on");
        const bool was_aligned = d_reader || d_in_doubt;
        d_queue.skip(static_cast<index>(lost.value_or(0)));
        d_report.gaps += was_aligned ? 1 : 0;
        if (d_in_doubt) {
            start(*std::exchange(d_in_doubt, std::nullopt));
        }
        if (d_reader && lost) {
            d_symbol = std::max(d_symbol, d_reader->first_symbol_from(d_queue.begin()));
            d_verified = false;
        } else {
            search_from(std::max(d_queue.begin(), d_resume_at));
        }
    }

    bool next(cfloat* y, cfloat* x, cfloat* symbols)
    {
        if (!find_next()) {
            return false;
        }
        const index samples = index{ d_params.elements } * d_params.symbol_length();
        ++d_report.frames;
        if (d_owed > 0) {
            --d_owed;
            ++d_report.frames_lost;
            std::fill_n(y, d_params.frame_length(), 0);
            std::fill_n(x, d_params.subcarriers, 0);
            std::fill_n(symbols, symbols != nullptr ? samples : 0, 0);
            return true;
        }
        std::copy(d_ready.y.begin(), d_ready.y.end(), y);
        std::copy(d_ready.x.begin(), d_ready.x.end(), x);
        if (symbols != nullptr && d_reader) {
            d_reader->copy(d_queue, d_ready.symbol, symbols);
        }
        d_report.dc_spikes += d_ready.dc_spike ? 1 : 0;
        d_ready.filled = false;
        return true;
    }

    const reception& report() const { return d_report; }

private:
    struct slot {
        cvector y;
        cvector x;
        index symbol = 0;
        bool dc_spike = false;
        bool filled = false;
    };

    // A drop near the end of a symbol only shows in the next, so each waits for that one.
    bool find_next()
    {
        while (!d_ready.filled) {
            if (!d_reader && !search()) {
                return false;
            }
            if (d_reader && d_reader->extent(d_symbol)[1] <= d_queue.end()) {
                read(*d_reader);
            } else if (d_paused && d_held.filled) {
                release();
            } else {
                return false;
            }
        }
        return true;
    }

    void read(symbol_reader& reader)
    {
        const index symbol = d_symbol++;
        d_fresh.y.resize(d_params.frame_length());
        d_fresh.x.assign(d_sent.x(symbol), d_sent.x(symbol) + d_params.subcarriers);
        const auto [aligned, dc_spike] =
            reader.read(d_queue, symbol, d_fresh.y.data(), d_fresh.x.data());
        const index start = reader.extent(symbol)[0];
        // A path need not be there for all of the stretch in which it was found.
        const bool just_searched = start <= d_search_at + d_finder.stretch();
        if (!aligned && !d_direct && !just_searched) {
            d_in_doubt = reader.where();
            d_symbol = d_held.filled ? d_held.symbol : symbol;
            d_search_at = start;
            d_resume_at = reader.extent(d_symbol)[0];
            d_held.filled = false;
            d_reader.reset();
            return;
        }
        if (!aligned && (d_direct || d_after_search)) {
            if (d_verified || !just_searched) {
                d_report.gaps += d_verified ? 1 : 0;
                search_from(start);
            }
            return;
        }
        const bool may_be_cut = !d_verified && d_after_search && d_last_symbol;
        d_verified = true;
        d_after_search = false;
        if (may_be_cut) {
            return;
        }
        if (d_held.filled) {
            release();
        }
        d_fresh.symbol = symbol;
        d_fresh.dc_spike = dc_spike;
        d_fresh.filled = true;
        std::swap(d_held, d_fresh);
    }

    void release()
    {
        std::swap(d_ready, d_held);
        d_held.filled = false;
        if (d_last_symbol) {
            // After a search, the symbol's number is only known within the loop.
            const index missing = d_ready.symbol - *d_last_symbol - 1;
            d_owed = d_renumbered ? modulo(missing - 1, d_sent.symbols()) + 1 : missing;
        }
        d_last_symbol = d_ready.symbol;
        d_renumbered = false;
    }

    void search_from(index sample)
    {
        d_reader.reset();
        d_held.filled = false;
        d_verified = false;
        d_after_search = true;
        d_renumbered = true;
        d_search_at = d_resume_at = sample;
    }

    bool search()
    {
        const index stretch = d_finder.stretch();
        index stride = stretch / 2;
        while (d_queue.end() - d_search_at >= (d_paused ? d_params.symbol_length() : stretch)) {
            auto found = align(d_finder, d_queue, d_search_at, d_params.elements, d_sent.period());
            if (d_in_doubt) {
                settle_doubt(*std::exchange(d_in_doubt, std::nullopt), found);
                return true;
            }
            if (d_given_delay && !d_report.delay) {
                start_at_given_delay(*d_given_delay, found);
                return true;
            }
            if (found) {
                start_at_direct_path(*found);
                return true;
            }
            // A search costs as much as the waveform is long, so fruitless ones thin out.
            if (d_search_at - d_resume_at >= 2 * stretch) {
                stride = std::max(4 * stretch, d_sent.period());
            }
            d_search_at += stride;
            d_resume_at = std::max(d_resume_at, d_search_at - 8 * stretch);
        }
        return false;
    }

    void start_at_given_delay(double delay, const std::optional<alignment>& found)
    {
        alignment where;
        where.channels.assign(d_params.elements, { delay, false, {} });
        if (found) {
            const auto [nearest, later] = found->nearest(delay, d_sent.period());
            d_report.steady_path = later;
            where = with_paths(where, *found, later);
            if (std::abs(later) < direct_path_reach) {
                d_direct = later;
                where = moved(*found, delay - found->channels[nearest].delay);
            }
        }
        d_report.delay = delay;
        d_after_search = false;
        d_symbol = std::max<index>(0, start(where).first_symbol_from(d_queue.begin()));
    }

    static alignment moved(alignment where, double samples)
    {
        for (auto& channel : where.channels) {
            channel.delay += samples;
        }
        return where;
    }

    bool within_prefix(double later) const
    {
        return later > -direct_path_reach && later < d_params.prefix_length() + 1;
    }

    //! \p where, set to watch the target that \p found has \p later samples from zero range.
    alignment with_paths(alignment where, const alignment& found, double later) const
    {
        const double period = real(d_sent.period());
        where.watched = within_prefix(later) ? std::optional(later) : std::nullopt;
        for (index n = 0; n < d_params.elements; ++n) {
            auto& own = where.channels[n];
            const auto& seen = found.channels[n];
            const double off = period * wrapped((seen.delay - own.delay - later) / period);
            own.path = std::abs(off) < 0.3 ? seen.path : std::nullopt;
            own.swapped = seen.path ? seen.swapped : own.swapped;
        }
        return where;
    }

    // A target, unlike a direct path, may simply go or move. Samples were dropped only if it
    // is as strong as before at a delay that no target can have, or if it has come whole
    // samples closer with the same phases, which no movement would leave.
    void settle_doubt(alignment where, const std::optional<alignment>& found)
    {
        const double before = where.watched.value_or(0);
        where.watched.reset();
        if (!found) {
            start(where);
            return;
        }
        const double later = found->nearest(where.channels[0].delay, d_sent.period()).second;
        const alignment realigned = with_paths(moved(where, later - before), *found, before);
        const double closer = before - later;
        const bool dropped =
            within_prefix(later)
                ? closer > 0.5 && std::abs(wrapped(closer)) < 0.15 && where.has_same_path(realigned)
                : std::abs(decibels(realigned.power() / where.power())) < 3;
        if (!dropped) {
            start(with_paths(where, *found, later));
            return;
        }
        ++d_report.gaps;
        search_from(d_search_at);
        d_symbol = start(realigned).first_symbol_from(d_search_at);
    }

    void start_at_direct_path(const alignment& found)
    {
        d_direct = d_direct.value_or(0);
        const alignment where = moved(found, -*d_direct);
        if (!d_report.delay) {
            const double period = real(d_sent.period());
            const double delay = where.channels[0].delay;
            d_report.delay = delay - period * std::floor((delay + 0.5) / period);
        }
        d_symbol = start(where).first_symbol_from(std::max(d_resume_at, d_queue.begin()));
    }

    const symbol_reader& start(alignment where)
    {
        d_report.skews.clear();
        d_report.swapped.clear();
        d_report.deaf.clear();
        double snr = 0;
        for (int n = 0; n < d_params.elements; ++n) {
            const auto& channel = where.channels[n];
            d_report.skews.push_back(channel.delay - where.channels[0].delay);
            snr += channel.path ? channel.path->snr : 0;
            if (channel.swapped) {
                d_report.swapped.push_back(n);
            }
            if (d_direct && !channel.path) {
                d_report.deaf.push_back(n);
            }
        }
        if (d_direct) {
            where.watched = d_direct;
            where.direct = true;
            constexpr double taper_loss = 1.5;
            d_report.leakage_db = decibels(taper_loss * snr);
        }
        const index end = std::min(d_queue.end(), d_search_at + d_finder.stretch());
        const index early = best_start(d_params, where, d_sent, d_queue, d_search_at, end);
        return d_reader.emplace(d_params, std::move(where), early);
    }

    parameters d_params;
    std::optional<double> d_given_delay;
    waveform d_sent;
    path_finder d_finder;
    sample_queue d_queue;
    bool d_paused = false;

    std::optional<symbol_reader> d_reader; // absent while searching
    std::optional<double> d_direct;        // the direct path's delay from zero range
    std::optional<alignment> d_in_doubt;   // since the target that vouched for it has gone
    index d_search_at = 0;
    index d_resume_at = 0; // the first sample that a successful search goes back to
    bool d_after_search = true;
    bool d_verified = false;
    bool d_renumbered = false;

    index d_symbol = 0;
    std::optional<index> d_last_symbol;
    index d_owed = 0; // stand-ins to give before the frame that is ready
    slot d_fresh;
    slot d_held;
    slot d_ready;
    reception d_report;
};

demodulator::demodulator(const parameters& params,
                         const cvector& waveform,
                         std::optional<double> delay)
    : d_impl(std::make_unique<impl>(params, waveform, delay))
{
}

demodulator::~demodulator() = default;

void demodulator::push(const cfloat* const* channels, std::size_t length)
{
    d_impl->push(channels, static_cast<index>(length));
}

void demodulator::pause() { d_impl->pause(); }
void demodulator::resume(std::optional<std::uint64_t> lost) { d_impl->resume(lost); }
bool demodulator::next(cfloat* y, cfloat* x, cfloat* symbols)
{
    return d_impl->next(y, x, symbols);
}
const reception& demodulator::report() const { return d_impl->report(); }

} // namespace gr::isac::kernel
