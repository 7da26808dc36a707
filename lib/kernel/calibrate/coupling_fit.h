// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The array answers the direction f with κ ⊙ (C·a(f)). Each entry of C off its diagonal is a
// value that all pairs at that distance share, plus one of its own for the nearest pairs. Both
// have Gaussian priors, and the echoes set the variance of the second. Those priors choose among
// the matrices that echoes cannot tell apart.

#include "kernel/array/manifold.h"
#include "kernel/calibrate/mean_response.h"

namespace gr::isac::kernel {

struct coupling_fit {
    cvector kappa;
    cvector coupling;         //!< [N, N]
    double misfit_left;       //!< the share of κ's own misfit that the coupling does not explain
    double loss;              //!< the share of the array gain that its errors probably cost
    double azimuth_deviation; //!< in radians; on a line or a panel, at broadside
};

//! Fits κ and C to \p seen, starting from \p kappa.
//!
//! Returns nothing unless coupling clearly explains the misfit, and is known well enough to do good
//! all over the sector.
std::optional<coupling_fit> fit_coupling(const std::vector<mean_response>& seen,
                                         const cvector& kappa,
                                         const parameters& params,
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
