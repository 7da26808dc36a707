// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/detector.h>
#include <gnuradio/isac/kernel/projection_queue.h>
#include <gnuradio/sync_decimator.h>

namespace gr::isac {

/*!
 * \brief The MAPRT detector. See kernel::detector.
 *
 * Inputs: Y (with optional "sector", "rx_freq" and "rx_time" tags), x, and optionally the κ̂ for
 * each frame (with optional "coupling" tags).
 * Optional output, which needs a grid: the [angles, ranges] map of each search, as floats.
 * The port "detections" gives a dictionary for each target, and "scans" one for each search.
 * While "views" is connected, it gives a search's maps up to ten times a second. See messages.h.
 *
 * Times count on from the last "rx_time" tag by the frame interval, or else from the start.
 */
class ISAC_API detector : virtual public sync_decimator
{
public:
    using sptr = std::shared_ptr<detector>;

    static sptr make(const parameters& params, const kernel::detector_settings& settings = {});

    //! The calibration to use while the κ̂ input is not connected.
    virtual void set_kappa(const kernel::cvector& kappa) = 0;

    //! Changes range window, sector or carrier. The frames must keep their shape.
    virtual void set_parameters(const parameters& params) = 0;

    virtual void set_pfa(double pfa) = 0;
    virtual void set_threshold(std::optional<double> threshold) = 0;
    virtual void set_max_targets(int max_targets) = 0;

    virtual std::uint64_t frames() = 0;
    virtual std::uint64_t frames_skipped() = 0;

    //! Takes range profiles from the learner that feeds the κ̂ input, and numbers frames as that
    //! does.
    virtual void use_projections(const std::shared_ptr<kernel::projection_queue>& /*queue*/) {}

    //! C by rows, or none if it is empty. It holds until the next "coupling" tag.
    virtual void set_coupling(const kernel::cvector& /*coupling*/)
    {
        throw input_error("this detector takes no coupling");
    }
};

} // namespace gr::isac
