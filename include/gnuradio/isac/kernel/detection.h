// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>

#include <complex>
#include <cstdint>

namespace gr::isac::kernel {

//! One target in one frame. Values that the settings cannot give are NaN.
struct detection {
    std::uint64_t frame; //!< from 0; the first of those integrated
    double angle_deg;
    double range_m;
    double x_m;    //!< R·cos θ, along the boresight
    double y_m;    //!< R·sin θ
    double snr_db; //!< peak / (N·‖x‖²·N0), with N0 as estimated
    double peak;   //!< |aᴴ(θ; κ)·Y·(b(τ) ⊙ x)*|², in the units of the input
    double pfa;    //!< the lowest Pfa that would still report it
    std::complex<double> gamma;
    double doppler;      //!< phase advance of Y, in cycles a frame
    double velocity_mps; //!< radial, positive away
};

} // namespace gr::isac::kernel
