// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/axis_estimator.h"
#include "kernel/calibrate/direction_map.h"
#include "kernel/calibrate/kappa_estimate.h"
#include <gnuradio/isac/kernel/calibration.h>

namespace gr::isac::kernel {

//! What is known of the slope besides the echoes that a slope_estimator holds.
struct slope_hints {
    std::optional<slope_fix> known; //!< by known angles
    std::optional<slope_fix> saved; //!< by an earlier κ̂
    std::optional<slope_fix> held;  //!< until now
};

//! Estimates the phase slope from the anchor, the sectors and the directions. All its echoes must
//! have been fitted under one slope of κ.
class slope_estimator
{
public:
    //! A closed array always maps its directions, and others do so if \p mapped.
    slope_estimator(const manifold& array, std::optional<anchor> known, bool mapped);

    //! Forgets what anchor and sectors have said.
    void restart_axes(const manifold& array, std::optional<anchor> known);
    void set_mapped(bool mapped, const manifold& array) { d_mapped = mapped || array.closed(); }

    void add(const echo& seen, const wave& fitted, const manifold& array);

    //! Fades what is here to the share \p kept, and adds \p newer.
    void merge(const slope_estimator& newer, double kept, const manifold& array);

    //! The best fix there is. See axis_estimator for a line or a panel, and fit_sphere().
    slope_fix
    resolve(const kappa_estimate& estimate, const slope_hints& hints, wave_fitter& fitter);

    //! Whether these echoes speak against a fix that earlier ones gave, or a saved one.
    bool
    contradicts(const slope_fix& fix, const kappa_estimate& estimate, const manifold& array) const;

    const direction_map& directions() const { return d_directions; }

private:
    slope_fix
    by_sphere(const kappa_estimate& estimate, const slope_fix& outside, const wave_fitter& fitter);

    std::vector<axis_estimator> d_axes;
    bool d_mapped;
    direction_map d_directions;
    std::optional<slope_fix> d_sphere; //!< the latest fit, if it needed nothing from outside
    double d_fitted_at = 0;            //!< direction_map::added() at that fit
};

} // namespace gr::isac::kernel
