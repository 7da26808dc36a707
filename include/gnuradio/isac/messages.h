// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The tags and messages that the blocks exchange.

#include <gnuradio/isac/kernel/detector.h>
#include <gnuradio/isac/kernel/reception.h>
#include <gnuradio/isac/kernel/scene.h>

#include <pmt/pmt.h>

namespace gr::isac {

//! Tag "sector" on Y: an f64vector of minimum and maximum in degrees. It holds until the next.
ISAC_API const pmt::pmt_t& sector_key();

//! Tag "truth": an f64vector with range, angle, Re γ, Im γ and Doppler of each target.
ISAC_API const pmt::pmt_t& truth_key();

//! Tag "coupling" on κ̂: a c32vector of C by rows, or an empty one. It holds until the next.
ISAC_API const pmt::pmt_t& coupling_key();

//! Tag "rx_time" on Y: a tuple of the whole and the fractional seconds at which a frame begins.
ISAC_API const pmt::pmt_t& time_key();

//! One search's result, which may be empty.
struct scan {
    std::uint64_t frame = 0; //!< the first of those searched
    int frames = 1;
    double time_s = kernel::unknown; //!< of `frame`
    interval sector_deg{};
    //! Radial velocities that differ by this much look alike.
    double velocity_span_mps = kernel::unknown;
    double duration_s = kernel::unknown; //!< from the first frame to the last
    std::vector<kernel::detection> detections;
};

ISAC_API pmt::pmt_t to_pmt(const interval& sector_deg);
ISAC_API pmt::pmt_t to_pmt(const std::vector<kernel::true_target>& truth);

//! A dictionary whose keys are the names of the fields.
ISAC_API pmt::pmt_t to_pmt(const kernel::detection& found);

//! The same. "detections" is a vector of their dictionaries.
ISAC_API pmt::pmt_t to_pmt(const scan& result);

//! The same, with "time_s", and with "velocity_mps" at the first Doppler row and one step past
//! the last if \p params gives velocities.
ISAC_API pmt::pmt_t
to_pmt(const kernel::search_view& view, double time_s, const parameters& params);

//! The same, without what is not known. "findings" is a tuple of their topics.
ISAC_API pmt::pmt_t to_pmt(const kernel::reception& report);

ISAC_API interval sector_from_pmt(const pmt::pmt_t& value);
ISAC_API kernel::detection detection_from_pmt(const pmt::pmt_t& message);

} // namespace gr::isac
