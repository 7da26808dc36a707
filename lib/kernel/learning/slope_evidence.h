// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/learning/shape.h"
#include "kernel/learning/shift_votes.h"
#include <gnuradio/isac/kernel/calibration.h>

namespace gr::isac::kernel {

//! The slope that turns a shape into κ̂, and what vouches for it.
struct slope_fix {
    double shift = 0; //!< cycles an element
    std::optional<double> deviation;
    std::string source = "none";
    bool awaited = false; //!< a few more echoes may let the sectors fix it
};

//! What anchor and sectors say about the slope, for echoes that were fitted with one shape.
class slope_evidence
{
public:
    slope_evidence(const parameters& params, std::optional<anchor> known);

    void add(const echo& seen, const wave& fitted);

    //! Fades what is here to the share \p kept, and adds \p newer.
    void merge(const slope_evidence& newer, double kept);

    /*!
     * The best fix there is: the anchor, \p known angles, the sectors, \p saved, small phases, or
     * none.
     *
     * The fix \p held until now is not given up lightly; with none, its slope is kept unless it
     * puts the echoes outside their sectors.
     */
    slope_fix resolve(const shape& estimate,
                      const std::optional<slope_fix>& known,
                      const std::optional<slope_fix>& saved,
                      const std::optional<slope_fix>& held,
                      wave_fitter& fitter) const;

    //! Whether these echoes speak against a fix that earlier ones gave.
    bool contradicts(const slope_fix& fix) const;

private:
    std::optional<slope_fix> by_anchor(double shape_variance, double by_misfit) const;
    std::optional<slope_fix> by_sectors(const shift_votes::verdict& sectors, bool accepted) const;

    double d_elements;
    std::optional<double> d_anchor_frequency;
    shift_votes d_sectors;
    shift_votes d_anchor;
    interval d_last_sector{};
    double d_frames = 0;
    double d_echoes = 0;
    double d_repeated = 0; // Σ deviation, over echoes in the same sector as the last
    // Sums over the anchor's echoes of the variance that noise alone would give its angle,
    // weighted by 1, by the misfit over the noise, and by |γ|².
    std::array<double, 3> d_anchor_sums{};
};

} // namespace gr::isac::kernel
