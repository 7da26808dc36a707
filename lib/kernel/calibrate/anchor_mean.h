// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/echo_finder.h"

namespace gr::isac::kernel {

/*!
 * Finds the anchor under a stronger target that passes through its range.
 *
 * In one frame, the anchor is taken to be the strongest echo at its range. But the anchor stands
 * still while a passing target's phase turns, so a running mean of the frames holds the anchor
 * alone. That mean takes the place of a frame's echo whenever it explains less than half of the
 * energy, which is when movers outweigh the anchor. Otherwise single frames are better, since they
 * show a jump of κ at once.
 */
class anchor_mean
{
public:
    //! Takes in the frame that \p finder has just searched. The mean spans \p length such frames.
    void add(const echo_finder& finder, double length);

    //! Replaces the snapshot of \p strongest, that frame's echo, if it may be a mover's.
    void uncover(echo& strongest) const;

private:
    //! Delays across the finder's window. Seven are half a cell apart.
    static constexpr index points = 7;

    std::array<cvector, points> d_means; //!< a snapshot for each
    cvector d_snapshot;
    double d_frames = 0;
    double d_noise_in_mean = 0; //!< for each element; one frame has 1

    // Energies over all points and elements, less the noise's.
    double d_latest_energy = 0;
    double d_mean_energy = 0;
    //! That of d_means, averaged once more. After a jump the old and the new response partly cancel
    //! in the mean for a while, and this keeps that from passing for a mover.
    double d_still_energy = 0;
};

} // namespace gr::isac::kernel
