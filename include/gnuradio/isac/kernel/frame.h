// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/parameters.h>

#include <complex>
#include <vector>

namespace gr::isac::kernel {

using cfloat = std::complex<float>;  //!< The same type as gr_complex.
using cvector = std::vector<cfloat>; //!< A vector, or a matrix by rows.

struct projection;

//! One received OFDM symbol after the FFT, in memory that the caller owns.
struct frame {
    const cfloat* y;     //!< Y [N, S], with the subcarriers from low to high.
    const cfloat* x;     //!< x [S], as sent. 0 marks an unused subcarrier.
    interval sector_deg; //!< The azimuths that its echoes may come from.
    //! Where one kernel leaves the range profile for the next. projection_queue sets it.
    projection* shared = nullptr;
    double misfit_db = 0; //!< The misfit of the κ̂ that a learner had for this frame.
};

//! \return κ scaled to ‖κ‖² = N.
//! \param kappa κ [N]. It must be finite and not all zeros.
//! \param elements N.
ISAC_API cvector normalised_kappa(cvector kappa, int elements);

} // namespace gr::isac::kernel
