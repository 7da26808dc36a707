// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/kappa_estimate.h"
#include "kernel/calibrate/source.h"

namespace gr::isac::kernel {

//! Beyond this departure, a second scatterer in the cell rivals the first. The E-step then tends to
//! pick whatever wave suits κ̂, so such sources confirm it more than they correct it.
inline constexpr double rival_departure = 0.04;

//! \p values must not be empty.
double weighted_median(const std::vector<double>& values, const std::vector<double>& weights);

//! The mean of the sources of one kind, each weighted by the inverse of its noise and departure.
struct consensus {
    kappa_estimate estimate;
    std::vector<double> shares;   //!< of each source in it
    cdouble direction;            //!< the mean of manifold::neighbour_phase()
    double effective_sources = 0; //!< 1 / Σ share²

    //! \p all must not be empty.
    consensus(const sources& all, echo_kind kind);
};

//! One estimate from those of single frames and of movers, whose slopes agree.
kappa_estimate combined(const consensus& frames, const consensus& movers);

} // namespace gr::isac::kernel
