// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/parameters.h>

#include <complex>
#include <vector>

namespace gr::isac::kernel {

using cfloat = std::complex<float>;
using cvector = std::vector<cfloat>;

struct projection;

//! One received OFDM symbol, in memory that the caller owns.
struct frame {
    const cfloat* y; //!< [elements, subcarriers], subcarriers from low to high
    const cfloat* x; //!< [subcarriers], as sent; 0 marks an unused subcarrier
    interval sector_deg;
    projection* shared = nullptr; //!< where one kernel leaves its range profile for the next
    double misfit_db = 0;         //!< of the κ̂ that a learner had for this frame
};

//! \p kappa scaled to ‖κ‖² = N. Throws unless it is finite, non-zero and of that length.
ISAC_API cvector normalised_kappa(cvector kappa, int elements);

} // namespace gr::isac::kernel
