// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/anchor_mean.h"
#include "kernel/calibrate/mover_finder.h"
#include "kernel/dwell/colour_tracker.h"

namespace gr::isac::kernel {

//! Runs the finders for single frames, the anchor and movers on whitened frames. It also counts the
//! frames, and skips some when told to.
class echo_collector
{
public:
    //! \p integrate is the length of a run: 1 for no movers, or 0 to choose it.
    echo_collector(const parameters& params, std::optional<anchor> known, int integrate);

    /*!
     * Appends to \p found and counts in \p tally, whose κ̂ helps to find weak echoes, and
     * more so if its angles hold, as they do with the \p slope_fixed.
     *
     * Returns by how many frames the memory advances: 1 for a frame with an echo, and more at the
     * end of a run with movers.
     */
    index take(const frame& input, bool slope_fixed, echoes& found, calibration& tally);

    //! The same for the movers of a run that is not whole yet.
    index flush(echoes& found, calibration& tally);

    //! Drops the run so far. One in which the array changed has clutter at every Doppler shift.
    void restart_run();

    //! Looks at one frame in \p stride, and with \p runs_too at one run in \p stride.
    void set_stride(index stride, bool runs_too);
    index stride() const { return d_stride; }

    //! The stride that leaves no long pause in time.
    index longest_stride() const;

    const colour_tracker& noise() const { return d_noise; }
    void recycle(echoes& used) { d_window.recycle(used); }

private:
    bool take_frame(const frame& input, bool slope_fixed, echoes& found, calibration& tally);
    void find_anchor(const frame& white, const cvector& kappa, echoes& found);

    parameters d_params;
    echo_finder d_window;
    std::optional<echo_finder> d_anchor;
    anchor_mean d_anchor_mean;
    std::optional<mover_finder> d_movers;
    colour_tracker d_noise;
    double d_noise_power = 0; //!< in the last frame looked at
    cvector d_whitened;

    index d_stride = 1;
    bool d_skips_runs = false;
    index d_frames_to_skip = 0;
    index d_frames_to_next_run = 0;
    index d_used_in_run = 0;
};

} // namespace gr::isac::kernel
