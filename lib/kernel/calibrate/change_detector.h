// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/clutter_change_test.h"
#include "kernel/calibrate/sufficient_statistics.h"

namespace gr::isac::kernel {

/*!
 * Tests each block of echoes for a jump of κ, before the learner uses it.
 *
 * There are three signs: the clutter changes alike at all ranges, the slope moves, or the block
 * gives another κ̂ and fits the old one worse than its sources used to. Movers may be mixtures of
 * scatterers, so a jump in them needs the support of the clutter or of a second block.
 */
class change_detector
{
public:
    enum class finding {
        agrees,
        suspicious, //!< it suggests a jump, which another block must confirm
        jumped,
        jumped_earlier,  //!< it confirms such a suspicion
        better_estimate, //!< the array is as it was, but the estimate was wrong
    };

    //! What the learner holds from earlier blocks.
    struct history {
        const source_sums& sums;
        const kappa_estimate& estimate;
        const slope_fix& fix;
        bool converged;
    };

    //! \p block holds the statistics of \p seen, as fitted with the estimate in \p known.
    finding examine(const echoes& seen,
                    const sufficient_statistics& block,
                    const history& known,
                    wave_fitter& fitter);

    bool suspects_jump() const { return d_suspect.has_value(); }

private:
    bool estimate_jumped(const source_sums& block,
                         const kappa_estimate& fresh,
                         const history& known,
                         wave_fitter& fitter) const;

    clutter_change_test d_clutter;
    bool d_clutter_moved = false;       //!< in any block since movers last agreed
    bool d_clutter_steady = true;       //!< in all of those
    std::optional<echo_kind> d_suspect; //!< the kind of echo that last suggested a jump
};

} // namespace gr::isac::kernel
