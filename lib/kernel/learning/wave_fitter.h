// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/learning/echo.h"

namespace gr::isac::kernel {

//! The plane wave γ·(κ ⊙ a) that is closest to a snapshot.
struct wave {
    double frequency; //!< cycles an element
    cdouble gamma;    //!< at the middle of the array
    double misfit;    //!< the energy that it leaves, whitened
    double deviation; //!< the standard deviation of frequency, for unit noise or the misfit
};

//! The E-step.
class wave_fitter
{
public:
    explicit wave_fitter(index elements);

    //! Searches all angles. \p kappa has ‖κ‖² = N.
    wave fit(const cvector& snapshot, const cvector& kappa);

    //! The same, with regard to the colour of the echo's noise.
    wave fit(const echo& seen, const cvector& kappa);

    //! \p other with the common phase and the slope that bring it closest to \p kappa.
    cvector aligned(const cvector& other, const cvector& kappa);

    //! The mean of |\p other − \p kappa|² after that.
    double distance(const cvector& other, const cvector& kappa);

private:
    void prepare_gains(const std::shared_ptr<const noise_colour>& colour, const cvector& kappa);
    double whitened_gain(double frequency) const;
    double deviation(double power, double misfit, const cvector& kappa) const;

    index d_elements;
    fourier d_fft;

    // (κ⊙a)ᴴ·C⁻¹·(κ⊙a) for the latest C and κ: as a series in the lag, and at the FFT's bins.
    std::shared_ptr<const noise_colour> d_colour;
    cvector d_kappa;
    std::vector<cdouble> d_lags;
    std::vector<float> d_gains;
};

//! values ⊙ a(frequency), with the phase kept at the middle of the array.
cvector tilted(const cvector& values, double frequency, cdouble factor = 1);

} // namespace gr::isac::kernel
