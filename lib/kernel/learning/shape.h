// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The shape of κ is all of it but the phase slope, which echoes alone cannot show.

#include "kernel/learning/model.h"
#include "kernel/learning/wave_fitter.h"

namespace gr::isac::kernel {

struct shape {
    cvector kappa;       //!< ‖κ‖² = N
    double variance = 0; //!< of the error in one element, as noise and disagreement show it
    double doubt = 0;    //!< more of that, which all sources may share and so cannot show
    double misfit = 0;   //!< the share of an echo that no κ explains, as far as that is sure
    double noise = 0;    //!< the part of the variance that more frames would lower
    echo_kind kind = echo_kind::frame; //!< that counts most in it
    double spare = 0;                  //!< as the manifold has it

    //! The share of the array gain that the error probably costs.
    double loss() const { return (variance + doubt) * spare / real(count(kappa)); }
};

//! Whether two shapes differ by more than their errors explain, and by enough to matter.
//! \p allowance is a mean square difference that is to be expected beside their variances.
bool differ(const shape& a, const shape& b, double allowance, wave_fitter& fitter);

//! \p estimate's κ with zeros for the channels that surely receive next to nothing.
cvector without_dead_channels(const shape& estimate);

//! The variance of |κ[n]| about its mean, which is taken as 1, with dead channels left out.
double gain_variance(const cvector& kappa);

} // namespace gr::isac::kernel
