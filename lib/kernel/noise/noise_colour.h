// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel {

//! The covariance C of noise that is not white across the array. Matrices are N by N, in rows.
struct noise_colour {
    index elements = 0;
    cvector whitener;  //!< W, with W·C·Wᴴ = I
    cvector colourer;  //!< its inverse
    cvector precision; //!< Wᴴ·W, the inverse of C
    double power = 1;  //!< the mean of C's diagonal. The noise that is white has about 1.

    //! From a \p covariance that rests on so many independent \p samples.
    noise_colour(const std::vector<cdouble>& covariance, index size, double samples);

    //! out = \p factors · in, where both have a row of \p length for each element.
    void apply(const cvector& factors, const cfloat* in, index length, cfloat* out) const;

    //! W's diagonal ⊙ \p kappa: the κ that serves whitened frames best over all angles.
    cvector whitened_kappa(const cfloat* kappa) const;
};

} // namespace gr::isac::kernel
