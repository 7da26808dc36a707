// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/model.h"
#include "kernel/calibrate/wave_fitter.h"

namespace gr::isac::kernel {

//! An estimate of κ whose phase slope is arbitrary, since echoes alone cannot show it. A slope_fix
//! turns it into κ̂. Variances are those of one element.
struct kappa_estimate {
    cvector kappa;                     //!< [N], with ‖κ‖² = N
    double variance = 0;               //!< as noise and the sources' disagreement show it
    double squared_bias = 0;           //!< an allowance for errors that all sources share
    double misfit = 0;                 //!< the share of an echo that no κ explains, at least
    double noise = 0;                  //!< the part of the variance that more frames would lower
    echo_kind kind = echo_kind::frame; //!< of the echoes that count most
    double dof = 0;                    //!< manifold::dof(), less what product_model.h spares
    int transmitters = 1;              //!< whose ends it is the product of

    //! The share of the array gain that the error probably costs.
    double loss() const { return (variance + squared_bias) * dof / real(count(kappa)); }
};

//! Whether two estimates differ by more than their errors explain, and by enough to matter.
//! \p allowance is a mean square difference that is to be expected beside their variances.
bool differ(const kappa_estimate& a,
            const kappa_estimate& b,
            double allowance,
            wave_fitter& fitter);

//! \p estimate's κ with zeros for the channels that surely receive next to nothing. Of
//! several transmitters, those are the pairs with such a channel at either end.
cvector without_dead_channels(const kappa_estimate& estimate);

//! The variance of |κ[n]| about its mean, which is taken as 1, with dead channels left out.
double gain_variance(const cvector& kappa);

} // namespace gr::isac::kernel
