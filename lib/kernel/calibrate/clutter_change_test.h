// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/wave_fitter.h"

namespace gr::isac::kernel {

/*!
 * Tests the clutter for a jump of κ, even if none of its echoes is a plane wave.
 *
 * A jump multiplies the snapshots of all ranges by the same factor for each element, and no change
 * of the scene does that. The snapshots are compared as they came, with their slope: on few
 * elements that is most of a jump.
 */
class clutter_change_test
{
public:
    enum class verdict {
        unknown,
        steady, //!< κ has surely not jumped
        moved,  //!< most still echoes changed, but too few or too little to prove a jump
        jumped,
    };

    //! Compares the ranges of a \p block of echoes with those of earlier blocks.
    verdict compare(const echoes& block, wave_fitter& fitter);

private:
    struct reflector {
        double range;        //!< in resolution cells
        cvector response;    //!< ‖response‖² = N
        double noise;        //!< as a share of the response
        int unsteady_blocks; //!< since it was last seen as before
    };

    std::vector<reflector> d_reflectors;
};

} // namespace gr::isac::kernel
