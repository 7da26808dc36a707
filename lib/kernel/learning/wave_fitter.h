// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"

namespace gr::isac::kernel {

//! The plane wave γ·(κ ⊙ a) that is closest to a snapshot.
struct wave {
    double frequency; //!< cycles an element
    cdouble gamma;    //!< at the middle of the array
    double misfit;    //!< the energy that it leaves
    double deviation; //!< the standard deviation of frequency, for unit noise or the misfit
};

class wave_fitter
{
public:
    explicit wave_fitter(index elements);

    //! Searches all angles. \p kappa has ‖κ‖² = N.
    wave fit(const cvector& snapshot, const cvector& kappa);

    //! \p other with the common phase and the slope that bring it closest to \p kappa.
    cvector aligned(const cvector& other, const cvector& kappa);

private:
    index d_elements;
    fourier d_fft;
};

//! values ⊙ a(frequency), with the phase kept at the middle of the array.
cvector tilted(const cvector& values, double frequency, cdouble factor = 1);

} // namespace gr::isac::kernel
