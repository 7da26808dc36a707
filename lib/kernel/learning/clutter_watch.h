// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/learning/source.h"

namespace gr::isac::kernel {

/*!
 * Sees a jump of κ in the still echoes, even if none of them is a plane wave.
 *
 * A jump multiplies the snapshots of all ranges by the same factor for each element, and no change
 * of the scene does that.
 */
class clutter_watch
{
public:
    enum class verdict {
        unknown,
        steady, //!< κ has surely not jumped
        moved,  //!< most still echoes changed, but too few or too little to prove a jump
        jumped,
    };

    //! Compares the sources of a \p block of frames with those of earlier blocks.
    verdict compare(const sources& block, wave_fitter& fitter);

private:
    struct reflector {
        double range;
        cvector response; //!< ‖response‖² = N
        double noise;
        int unsteady_blocks; //!< since it was last seen as before
    };

    std::vector<reflector> d_reflectors;
};

} // namespace gr::isac::kernel
