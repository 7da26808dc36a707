// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The tags and messages that the blocks exchange.

#include <gnuradio/isac/kernel/detector.h>
#include <gnuradio/isac/kernel/reception.h>
#include <gnuradio/isac/kernel/scene.h>

#include <pmt/pmt.h>

namespace gr::isac {

//! \return The key "sector". Its tag on Y is an f64vector of the lowest and the highest azimuth to
//! search, in degrees. It holds until the next.
ISAC_API const pmt::pmt_t& sector_key();

//! \return The key "truth". Its tag on Y is an f64vector [targets, 5] of range in metres, azimuth
//! in degrees, Re γ, Im γ, and Doppler in cycles a frame.
ISAC_API const pmt::pmt_t& truth_key();

//! \return The key "coupling". Its tag on κ̂ is a c32vector of C [N, N], or an empty one for none.
//! It holds until the next.
ISAC_API const pmt::pmt_t& coupling_key();

//! \return The key "rx_time". Its tag on Y is a tuple of the whole and the fractional seconds at
//! which the frame begins.
ISAC_API const pmt::pmt_t& time_key();

//! The result of one search, which may have found nothing. What is not known is NaN.
struct scan {
    std::uint64_t frame = 0;         //!< The number of the first frame that was searched.
    int frames = 1;                  //!< How many frames were searched.
    double time_s = kernel::unknown; //!< The time of the first frame.
    interval sector_deg{};           //!< The azimuths that were searched.
    //! Radial velocities that differ by this much look alike.
    double velocity_span_mps = kernel::unknown;
    double duration_s = kernel::unknown;       //!< From the first frame to the last.
    std::vector<kernel::detection> detections; //!< The strongest is first.
};

//! \return The value of a "sector" tag.
//! \param sector_deg The lowest and the highest azimuth.
ISAC_API pmt::pmt_t to_pmt(const interval& sector_deg);

//! \return The value of a "truth" tag.
//! \param truth The targets of one frame.
ISAC_API pmt::pmt_t to_pmt(const std::vector<kernel::true_target>& truth);

//! \return A dictionary whose keys are the names of the fields.
//! \param found One detection.
ISAC_API pmt::pmt_t to_pmt(const kernel::detection& found);

//! \return A dictionary of the fields, in which "detections" is a vector of dictionaries.
//! \param result One scan.
ISAC_API pmt::pmt_t to_pmt(const scan& result);

/*!
 * \return A dictionary of the view's fields, with the maps as f32vectors.
 * \param view The maps of one search.
 * \param time_s The time of its first frame, which is added as "time_s".
 * \param params If they have a carrier and a frame interval, and the view has Doppler rows,
 *        "velocity_mps" is added: the velocities at the first row and one step past the last.
 */
ISAC_API pmt::pmt_t
to_pmt(const kernel::search_view& view, double time_s, const parameters& params);

//! \return A receiver's "status": a dictionary of the fields that a display needs, as far as they
//! are known. "findings" is a tuple of the findings' topics.
//! \param report What the receiver has found out.
ISAC_API pmt::pmt_t to_pmt(const kernel::reception& report);

//! \return The lowest and the highest azimuth, in degrees.
//! \param value The value of a "sector" tag.
ISAC_API interval sector_from_pmt(const pmt::pmt_t& value);

//! \return The detection. Its time, elevation and errors are NaN if the message lacks them.
//! \param message A dictionary from a detector's "detections" port.
ISAC_API kernel::detection detection_from_pmt(const pmt::pmt_t& message);

} // namespace gr::isac
