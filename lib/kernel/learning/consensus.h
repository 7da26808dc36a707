// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/learning/shape.h"
#include "kernel/learning/source.h"

namespace gr::isac::kernel {

//! Beyond this departure, a second scatterer in the cell rivals the first. The E-step then tends to
//! pick whatever wave suits κ̂, so such sources confirm it more than they correct it.
inline constexpr double rival_departure = 0.04;

//! \p values must not be empty.
double weighted_median(const std::vector<double>& values, const std::vector<double>& weights);

//! The shape that sources of one kind agree on.
struct consensus {
    shape estimate;
    std::vector<double> shares; //!< of each source in it
    cdouble direction;          //!< the mean of exp(j·2π·u)
    double effective_sources = 0;

    //! \p all must not be empty.
    consensus(const sources& all, echo_kind kind);
};

//! One shape from those of single frames and of movers, whose slopes agree.
shape combined(const consensus& frames, const consensus& movers);

} // namespace gr::isac::kernel
