// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "blocks/radio_tags.h"
#include <gnuradio/isac/kernel/framing.h>
#include <gnuradio/isac/kernel/reception.h>

namespace gr::isac {

/*!
 * Turns the time stamps of a receiver's samples into time stamps for its frames.
 *
 * Frames of zeros stand in for a gap, so frame numbers count time. A stamp is therefore only due
 * on the first frame, after each of the radio's own, and now and then as the two clocks drift.
 * Places are counted in samples from the start of the stream, the lost ones included.
 */
class frame_clock
{
public:
    frame_clock(const parameters& params, const kernel::frame_grid& grid);

    //! The radio's time is \p now, and \p lost samples went missing just before it.
    void set(const radio_tags::stamp& now, std::uint64_t lost);

    //! Counts a frame, and returns its "rx_time" if one is due.
    std::optional<pmt::pmt_t> tick(const kernel::reception& report);

private:
    long double place_of(std::uint64_t sample) const { return d_lost + sample; }

    double d_sample_rate;
    double d_frame_samples;
    long double d_lost = 0;
    std::optional<radio_tags::stamp> d_stamp;
    std::optional<long double> d_next; // the place of the next frame
    std::uint64_t d_frames_until_due = 0;
};

} // namespace gr::isac
