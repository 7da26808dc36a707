// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_clock.h"

#include "kernel/receiver/frame_queue.h"

#include <algorithm>
#include <cmath>

namespace gr::isac {
namespace {

// Clocks that are 100 ppm apart drift by less than a symbol in this many.
constexpr std::uint64_t frames_between_stamps = 8192;
// The search may take this many samples to find a signal that is there.
constexpr long double search_lag = 65536;

} // namespace

frame_clock::frame_clock(const parameters& params, std::size_t loop)
    : d_sample_rate(params.sample_rate_hz()), d_symbol_length(params.symbol_length()), d_loop(loop)
{
}

void frame_clock::set(const radio_tags::stamp& now, std::uint64_t lost)
{
    d_lost += lost;
    d_stamp = now;
    d_frames_until_due = 0;
    // One frame stands in for so long a gap, and the next begins within a symbol of its end.
    if (d_next && lost / d_symbol_length >= kernel::frame_queue::longest_gap) {
        d_next = place_of(now.sample) - 0.5L * d_symbol_length;
    }
}

long double frame_clock::first_place(double delay) const
{
    const long double place =
        delay >= 0 ? delay : delay - d_symbol_length * std::floor(delay / d_symbol_length);
    if (d_loop == 0) {
        return place;
    }
    // The delay does not say in which turn of a loop the signal was found. The search does.
    const long double unsearched = d_searched - search_lag;
    return place + d_loop * std::max(0.0L, std::ceil((unsearched - place) / d_loop));
}

std::optional<pmt::pmt_t> frame_clock::tick(const kernel::reception& report)
{
    const long double place = d_next.value_or(first_place(report.delay.value_or(0)));
    d_next = place + d_symbol_length / (1 + 1e-6L * report.clock_offset_ppm.value_or(0));
    if (!d_stamp || d_frames_until_due-- > 0) {
        return std::nullopt;
    }
    d_frames_until_due = frames_between_stamps - 1;
    const long double later =
        d_stamp->fraction + (place - place_of(d_stamp->sample)) / d_sample_rate;
    const long double whole = std::floor(later);
    if (d_stamp->seconds + whole < 0) { // the clock was set to zero after this frame began
        d_frames_until_due = 0;
        return std::nullopt;
    }
    return pmt::make_tuple(pmt::from_uint64(static_cast<std::uint64_t>(d_stamp->seconds + whole)),
                           pmt::from_double(static_cast<double>(later - whole)));
}

} // namespace gr::isac
