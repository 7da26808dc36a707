// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/manifold.h"

namespace gr::isac::kernel {

//! The array's mean response from one direction.
struct mean_response {
    cvector response; //!< [N], about as large as κ
    spatial frequency;
    double noise;            //!< the variance of each element
    double cluster_size = 1; //!< how many such means share its departure
    bool known = false;      //!< whether the frequency is given, or only a start
};

} // namespace gr::isac::kernel
