// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>

#include <complex>
#include <cstdint>
#include <limits>

namespace gr::isac::kernel {

inline constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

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

    double time_s = unknown; //!< of `frame`
    double elevation_deg = unknown;

    // Standard errors, from the noise and the array's misfit. An offset that is common to all
    // angles is not in them: the calibration states that.
    double angle_error_deg = unknown;
    double range_error_m = unknown;
    double velocity_error_mps = unknown;
    double elevation_error_deg = unknown;
};

} // namespace gr::isac::kernel
