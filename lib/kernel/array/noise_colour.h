// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel {

//! The covariance Σ of noise that is not white across the array. Matrices are N by N, in rows.
struct noise_colour {
    index elements = 0;
    cvector whitener;  //!< W, with W·Σ·Wᴴ = I
    cvector colourer;  //!< its inverse
    cvector precision; //!< Wᴴ·W, the inverse of Σ
    double power = 1;  //!< the mean of Σ's diagonal; its white part is about 1

    //! From a \p covariance, [size, size] at any scale, of so many independent \p samples.
    noise_colour(const std::vector<cdouble>& covariance, index size, double samples);

    //! out = \p factors · in, where both have a row of \p length for each element.
    void apply(const cvector& factors, const cfloat* in, index length, cfloat* out) const;

    //! W's diagonal ⊙ \p kappa: the κ that serves whitened frames best over all angles.
    cvector whitened_kappa(const cfloat* kappa) const;
};

//! The median, or the lower of the two middle values. Of two channels, or of two eigenvalues, it is
//! the one without the interferer. \p values must not be empty.
double lower_median(std::vector<double> values);

} // namespace gr::isac::kernel
