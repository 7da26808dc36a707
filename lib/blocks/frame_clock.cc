// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/frame_clock.h"

#include "kernel/receiver/frame_queue.h"

#include <cmath>

namespace gr::isac {
namespace {

// Clocks that are 100 ppm apart drift by less than a frame in this many.
constexpr std::uint64_t frames_between_stamps = 8192;

} // namespace

frame_clock::frame_clock(const parameters& params, const kernel::frame_grid& grid)
    : d_sample_rate(params.sample_rate_hz()), d_frame_samples(grid.interval_s() * d_sample_rate)
{
}

void frame_clock::set(const radio_tags::stamp& now, std::uint64_t lost)
{
    d_lost += lost;
    d_stamp = now;
    d_frames_until_due = 0;
    // One frame stands in for so long a gap, and the next begins within a frame of its end.
    if (d_next && static_cast<double>(lost) >= d_frame_samples * kernel::frame_queue::longest_gap) {
        d_next = place_of(now.sample) - 0.5L * d_frame_samples;
    }
}

std::optional<pmt::pmt_t> frame_clock::tick(const kernel::reception& report)
{
    const long double place = d_next.value_or(report.first_frame_sample.value_or(0));
    d_next = place + d_frame_samples / (1 + 1e-6L * report.clock_offset_ppm.value_or(0));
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
