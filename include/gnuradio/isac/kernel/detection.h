// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/api.h>

#include <complex>
#include <cstdint>
#include <limits>

namespace gr::isac::kernel {

//! Stands for a value that is not known.
inline constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

/*!
 * One target in one search. Values that the settings cannot give are NaN.
 *
 * The standard errors come from the noise and the array's misfit. An offset that all angles share
 * is not in them: calibration::angle_uncertainty_deg states that.
 */
struct detection {
    std::uint64_t frame; //!< The number of the search's first frame, from 0.
    double angle_deg;    //!< The azimuth θ.
    double range_m;      //!< The range R, from the array.
    double x_m;          //!< R·cos θ·cos(elevation), along the boresight.
    double y_m;          //!< R·sin θ·cos(elevation).
    double snr_db;       //!< peak / (N·‖x‖²·N0), with the noise power N0 as estimated.
    double peak;         //!< |aᴴ(θ; κ)·Y·conj(b(τ) ⊙ x)|², in the units of the input.
    double pfa;          //!< The lowest Pfa that would still report it.
    //! The amplitude γ̂, with its phase at the first subcarrier of the first frame.
    std::complex<double> gamma;
    double doppler; //!< The phase advance of Y in cycles a frame; positive is approaching.
    double
        velocity_mps; //!< Half the rate at which path_m grows: the radial velocity, if monostatic.

    double time_s = unknown;        //!< The time of `frame`.
    double elevation_deg = unknown; //!< Above the horizon.

    double angle_error_deg = unknown;     //!< The standard error of the azimuth.
    double range_error_m = unknown;       //!< The standard error of the range.
    double velocity_error_mps = unknown;  //!< The standard error of the velocity.
    double elevation_error_deg = unknown; //!< The standard error of the elevation.

    //! From the transmitter by way of the target to the array, less the direct path.
    double path_m = unknown;
    double path_error_m = unknown; //!< The standard error of that path.
    double transmitter_x_m = 0;    //!< Where the transmitter stood, which is 0 at the array.
    double transmitter_y_m = 0;    //!< Its y.
    double transmitter_z_m = 0;    //!< Its z.
};

} // namespace gr::isac::kernel
