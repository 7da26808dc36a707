// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/learning/echo.h"
#include "kernel/learning/shift_votes.h"
#include "kernel/learning/slope_fix.h"
#include "kernel/learning/wave.h"
#include <gnuradio/isac/kernel/calibration.h>

namespace gr::isac::kernel {

//! What anchor and sectors say about the slope along one axis.
class axis_evidence
{
public:
    axis_evidence(const manifold& array, int axis, std::optional<anchor> known);

    int axis() const { return d_axis; }
    void add(const echo& seen, const wave& fitted, const manifold& array);

    //! Fades what is here to the share \p kept, and adds \p newer.
    void merge(const axis_evidence& newer, double kept);

    //! \p by_misfit is the variance of the slope that the array's departure hides.
    std::optional<axis_fix> by_anchor(double shape_variance, double by_misfit) const;

    /*!
     * The best of the sectors, \p saved, the small phases of \p flat, and none.
     *
     * The fix \p held until now is not given up lightly; with none, its slope is kept unless it
     * puts the echoes outside their sectors.
     */
    axis_fix without_anchor(double by_misfit,
                            const std::optional<axis_fix>& saved,
                            const axis_fix& flat,
                            const std::optional<axis_fix>& held) const;

    //! Whether these echoes speak against a fix that earlier ones gave.
    bool contradicts(const axis_fix& fix) const;

private:
    std::optional<axis_fix> by_sectors(const shift_votes::verdict& sectors, bool accepted) const;

    int d_axis;
    double d_length; //!< in beamwidths a cycle
    double d_spare;
    double d_relative_deviation; //!< to that along axis 0
    std::optional<double> d_anchor_frequency;
    shift_votes d_sectors;
    shift_votes d_anchor;
    interval d_last_sector{};
    double d_frames = 0;
    double d_echoes = 0;
    double d_repeated = 0; // Σ deviation, over echoes in the same sector as the last
    cdouble d_off_middle;  // Σ exp(j·2π·(f − the middle of its sector)), but 0 on the line
    // Sums over the anchor's echoes of the variance that noise alone would give its angle,
    // weighted by 1, by the misfit over the noise, and by |γ|².
    std::array<double, 3> d_anchor_sums{};
};

} // namespace gr::isac::kernel
