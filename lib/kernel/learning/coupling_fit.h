// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The array answers the direction f with κ ⊙ (C·a(f)). Each entry of C off its diagonal is a
// value that all pairs at that distance share, plus one of its own for the nearest pairs. Both
// have Gaussian priors, and the echoes set the variance of the second. Those priors choose among
// the matrices that echoes cannot tell apart.

#include "kernel/learning/manifold.h"

namespace gr::isac::kernel {

//! The array's mean response from one direction.
struct sighting {
    cvector response; //!< about as large as κ
    spatial frequency;
    double noise;       //!< the variance of each element
    double crowd = 1;   //!< how many sightings share its departure
    bool known = false; //!< whether the frequency is given, or only a start
};

struct coupling_fit {
    cvector kappa;
    cvector coupling;         //!< by rows
    double misfit_left;       //!< the share of κ's own misfit that the coupling does not explain
    double loss;              //!< the share of the array gain that its errors probably cost
    double azimuth_deviation; //!< in radians; on an open array, at broadside
};

//! Nothing unless coupling clearly explains the misfit of \p kappa, and is known well enough to
//! do good all over the sector. \p positions are in wavelengths.
std::optional<coupling_fit> fit_coupling(const std::vector<sighting>& seen,
                                         const cvector& kappa,
                                         const std::vector<vector3>& positions,
                                         const interval& sector_deg,
                                         const manifold& array);

//! The κ that serves a coupled array best over a sector, and the share of an echo that it leaves.
struct uncoupled {
    cvector kappa;
    double misfit = 0;

    uncoupled(const cvector& gains,
              const cvector& coupling,
              const interval& sector_deg,
              const manifold& array);
};

} // namespace gr::isac::kernel
