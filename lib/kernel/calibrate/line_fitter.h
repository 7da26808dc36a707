// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/echo.h"
#include "kernel/calibrate/wave.h"
#include "kernel/dsp/fft.h"

namespace gr::isac::kernel {

//! The E-step on the uniform line, by an FFT and Newton's method.
class line_fitter
{
public:
    explicit line_fitter(const manifold& array);

    //! Searches all angles. \p kappa has ‖κ‖² = N.
    wave fit(const cvector& snapshot, const cvector& kappa);

    //! The same, with regard to the colour of the echo's noise.
    wave fit(const echo& seen, const cvector& kappa);

private:
    void prepare_gains(const std::shared_ptr<const noise_colour>& colour, const cvector& kappa);
    double whitened_gain(double frequency) const;
    double deviation(double power, double misfit, const cvector& kappa) const;

    index d_elements;
    double d_dof;
    fourier d_fft;

    // (κ⊙a)ᴴ·Σ⁻¹·(κ⊙a) for the latest Σ and κ: as a series in the lag, and at the FFT's bins.
    std::shared_ptr<const noise_colour> d_colour;
    cvector d_kappa;
    std::vector<cdouble> d_lags;
    std::vector<float> d_gains;
};

} // namespace gr::isac::kernel
