// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// With M transmitters and N receivers, a pair's κ is the product of its two ends' gains, which
// leaves (M − 1)·(N − 1) fewer unknowns. Real pairs depart a little from that, through coupling and
// their filters. So the part of an estimate that is no product is kept only as far as it stands out
// from the estimate's own error.

#include "kernel/calibrate/kappa_estimate.h"

namespace gr::isac::kernel {

//! \p of_pairs is an estimate in which each pair is free.
kappa_estimate towards_product(const kappa_estimate& of_pairs, int transmitters);

} // namespace gr::isac::kernel
