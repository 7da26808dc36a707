// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/detector.h>
#include <gnuradio/isac/kernel/projection_queue.h>
#include <gnuradio/sync_decimator.h>

namespace gr::isac {

/*!
 * \brief Detects and locates targets with the MAPRT. See kernel::detector.
 * \ingroup isac_blocks
 *
 * - Inputs: Y [N, S], x [S], and optionally the κ̂ [N] for each frame.
 * - Output, which is optional and needs kernel::detector_settings::grid: the map of each search,
 *   as [angles, ranges] floats.
 * - Tags read: "sector", "rx_freq" and "rx_time" on Y, "frame_interval" in seconds on x, and
 *   "coupling" and "misfit_db" on κ̂. All are optional, and none pass. See sector_key(),
 *   carrier_key(), time_key() and coupling_key().
 * - Messages: "detections" gives a kernel::detection for each target, and "scans" a scan for each
 *   search. While "views" is connected, it gives a kernel::search_view up to ten times a second.
 *   Each is a dictionary, as to_pmt() makes it.
 *
 * κ̂ must come from earlier frames only, or the frame's own noise raises false alarms. Frames at
 * the end that make no whole run are left out. Times count on from the last "rx_time" tag by the
 * frame interval, or else from the start.
 */
class ISAC_API detector : virtual public sync_decimator
{
public:
    using sptr = std::shared_ptr<detector>; //!< How a flowgraph holds the block.

    //! \return A new block, which decimates by the length of a run.
    //! \param params The array, the waveform, the sector and the range window.
    //! \param settings How to search.
    static sptr make(const parameters& params, const kernel::detector_settings& settings = {});

    //! Sets the calibration to use while the κ̂ input is not connected.
    //! \param kappa κ̂ [N], at any scale. It is all ones at first.
    virtual void set_kappa(const kernel::cvector& kappa) = 0;

    //! Changes the range window, the sector or the carrier.
    //! \param params The new parameters, with the same N and S.
    virtual void set_parameters(const parameters& params) = 0;

    //! \param pfa The probability that noise alone gives a detection in one search.
    virtual void set_pfa(double pfa) = 0;

    //! \param threshold A threshold on kernel::detection::peak, or nothing to go by the Pfa.
    virtual void set_threshold(std::optional<double> threshold) = 0;

    //! \param max_targets The most detections that one search gives, 1 to 256.
    virtual void set_max_targets(int max_targets) = 0;

    //! \return The number of frames so far, with those that were skipped.
    virtual std::uint64_t frames() = 0;

    //! \return As kernel::detector::frames_skipped(), with the runs that a retune fell in.
    virtual std::uint64_t frames_skipped() = 0;

    //! Takes range profiles from the learner that feeds the κ̂ input, which saves making them twice.
    //! The argument is that learner's queue, in which frames are numbered as on the κ̂ input.
    virtual void use_projections(const std::shared_ptr<kernel::projection_queue>& /*queue*/) {}

    //! Sets the coupling until the next "coupling" tag. The argument is C [N, N], or empty for
    //! none.
    virtual void set_coupling(const kernel::cvector& /*coupling*/)
    {
        throw input_error("this detector takes no coupling");
    }
};

} // namespace gr::isac
