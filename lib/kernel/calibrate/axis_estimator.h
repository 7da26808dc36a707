// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/echo.h"
#include "kernel/calibrate/shift_likelihood.h"
#include "kernel/calibrate/slope_fix.h"
#include "kernel/calibrate/wave.h"
#include <gnuradio/isac/kernel/calibration.h>

namespace gr::isac::kernel {

//! Estimates the phase slope along one axis from the anchor and the sectors. Slopes are given as
//! the shift of f that they cause, in cycles.
class axis_estimator
{
public:
    axis_estimator(const manifold& array, int axis, std::optional<anchor> known);

    int axis() const { return d_axis; }
    void add(const echo& seen, const wave& fitted, const manifold& array);

    //! Fades what is here to the share \p kept, and adds \p newer.
    void merge(const axis_estimator& newer, double kept);

    //! \p kappa_variance is that of each element of the estimate that fitted the echoes.
    //! \p by_misfit is the variance of the slope that the array's departure hides.
    std::optional<axis_fix> by_anchor(double kappa_variance, double by_misfit) const;

    /*!
     * The first that applies of: the sectors, \p saved, the small-phase slope \p flat, and none.
     *
     * \p held is the fix in use. If it came from the sectors, they pass a looser test. If nothing
     * fixes the slope, its shift is kept unless that puts the echoes outside their sectors.
     */
    axis_fix without_anchor(double by_misfit,
                            const std::optional<axis_fix>& saved,
                            const axis_fix& flat,
                            const std::optional<axis_fix>& held) const;

    //! Whether these echoes speak against a fix that earlier ones gave.
    bool contradicts(const axis_fix& fix) const;

private:
    std::optional<axis_fix> by_sectors(const shift_likelihood::posterior& sectors,
                                       bool accepted) const;

    int d_axis;
    double d_length; //!< in beamwidths a cycle
    double d_dof;
    double d_relative_deviation; //!< of f along this axis, over that along axis 0
    std::optional<double> d_anchor_frequency;
    shift_likelihood d_sectors;
    shift_likelihood d_anchor;
    interval d_last_sector{};
    double d_frames = 0;
    double d_echoes = 0;
    double d_repeated = 0; //!< Σ deviation, over echoes in the same sector as the one before
    cdouble d_off_middle;  //!< Σ exp(j·2π·(f − the middle of its sector)), but 0 on the line

    // Sums over the anchor's echoes of the variance that noise alone would give its f.
    double d_anchor_noise = 0;
    double d_anchor_misfit = 0; //!< each weighted by its misfit over the noise
    double d_anchor_power = 0;  //!< each weighted by |γ|²
};

} // namespace gr::isac::kernel
