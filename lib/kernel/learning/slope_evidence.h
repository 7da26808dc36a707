// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/learning/axis_evidence.h"
#include "kernel/learning/direction_map.h"
#include "kernel/learning/shape.h"
#include <gnuradio/isac/kernel/calibration.h>

namespace gr::isac::kernel {

//! What fixes the slope from outside the echoes that a slope_evidence holds.
struct slope_hints {
    std::optional<slope_fix> known; //!< by known angles
    std::optional<slope_fix> saved; //!< by an earlier κ̂
    std::optional<slope_fix> held;  //!< until now
};

//! What anchor, sectors and directions say about the slope, for echoes fitted with one shape.
class slope_evidence
{
public:
    //! A closed array always maps its directions, and others do so if \p mapped.
    slope_evidence(const manifold& array, std::optional<anchor> known, bool mapped);

    //! Forgets what anchor and sectors have said.
    void restart_votes(const manifold& array, std::optional<anchor> known);
    void set_mapped(bool mapped, const manifold& array) { d_mapped = mapped || array.closed(); }

    void add(const echo& seen, const wave& fitted, const manifold& array);

    //! Fades what is here to the share \p kept, and adds \p newer.
    void merge(const slope_evidence& newer, double kept, const manifold& array);

    //! The best fix there is. See axis_evidence for an open array, and fit_sphere().
    slope_fix resolve(const shape& estimate, const slope_hints& hints, wave_fitter& fitter);

    //! Whether these echoes speak against a fix that earlier ones gave, or a saved one.
    bool contradicts(const slope_fix& fix, const shape& estimate, const manifold& array) const;

    const direction_map& directions() const { return d_directions; }

private:
    slope_fix by_sphere(const shape& estimate, const slope_fix& outside, const wave_fitter& fitter);

    std::vector<axis_evidence> d_axes;
    bool d_mapped;
    direction_map d_directions;
    std::optional<slope_fix> d_sphere; //!< the latest fit, if it needed nothing from outside
    double d_fitted_at = 0;
};

} // namespace gr::isac::kernel
