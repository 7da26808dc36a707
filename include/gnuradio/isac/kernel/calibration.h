// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>
#include <string>

namespace gr::isac::kernel {

//! A reflector at a known place, which fixes the phase slope.
struct anchor {
    double range_m;
    double angle_deg;
};

//! An estimate of κ, and how far it can be trusted.
struct calibration {
    //! The array's response, not its inverse: ‖κ‖² = N, and 0 for a dead channel.
    cvector kappa;
    std::optional<double> carrier_hz;

    std::uint64_t frames = 0;         //!< seen
    std::uint64_t frames_used = 0;    //!< with an echo, since the start or the last change
    std::uint64_t frames_skipped = 0; //!< NaN, Inf or nothing in them

    //! "learning", "converged", or "changed" from a jump until it has converged again.
    std::string state = "learning";
    int changes = 0;

    //! The array gain that κ̂ probably gives away; it includes the slope where that is fixed.
    std::optional<double> loss_db;

    //! What fixes the phase slope: "anchor", "sectors", "saved", "small-phases" or "none".
    std::string slope_source = "none";

    //! One standard deviation of the offset common to all angles, at broadside.
    std::optional<double> angle_uncertainty_deg;
};

} // namespace gr::isac::kernel
