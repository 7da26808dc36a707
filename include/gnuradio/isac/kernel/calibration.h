// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>
#include <string>

namespace gr::isac::kernel {

//! A reflector at a known place, which fixes the phase slope. It is taken to be on the horizon.
struct anchor {
    double range_m;   //!< Its range.
    double angle_deg; //!< Its azimuth.
};

//! An estimate of κ, and how far it can be trusted. What is not known is absent.
struct calibration {
    //! κ̂ [N]: the channels' gains, not their inverses. ‖κ̂‖² = N, and a dead channel has 0.
    cvector kappa;
    std::optional<double> carrier_hz; //!< The carrier at which it was learned.

    std::uint64_t frames = 0;         //!< All frames that were seen.
    std::uint64_t frames_used = 0;    //!< Those with an echo, since the start or the last change.
    std::uint64_t frames_skipped = 0; //!< Those that held NaN, Inf or only zeros.

    //! "learning", "converged", "misfit" if the echoes do not fit this array with any κ, or
    //! "changed" from a jump of κ until it has converged again.
    std::string state = "learning";
    int changes = 0; //!< How many jumps of κ were found.

    //! The array gain that κ̂ probably gives away. It includes the phase slope where that is fixed.
    std::optional<double> loss_db;

    //! What fixes the phase slope: "anchor", which includes known angles, "sectors", "directions",
    //! "saved", "small-phases" or "none".
    std::string slope_source = "none";

    //! One standard deviation of the offset that all angles share. It holds at the boresight or, if
    //! "directions" fix the slope, over the directions that were seen.
    std::optional<double> angle_uncertainty_deg;

    //! The array gain that echoes lose even with the best κ, noise aside.
    std::optional<double> misfit_db = std::nullopt;

    //! If the channels fit in another order: the channel of each element [N], or the mirror image
    //! of that order. Otherwise it is empty.
    std::vector<int> channel_order = {};

    //! Whether the noise is unequal or correlated between the channels, and so is whitened.
    bool coloured_noise = false;

    //! The coupling C [N, N], or empty for none.
    cvector coupling = {};

    //! How many more known angles it would take to learn the coupling, if that was asked for.
    int known_angles_needed = 0;

    //! The positions [N] of the array that it is for, or empty for a uniform line.
    std::vector<vector3> element_positions_m = {};

    //! On an array with height, one standard deviation of the offset that all elevations share.
    std::optional<double> elevation_uncertainty_deg = std::nullopt;
    bool elevation_open = false; //!< Whether nothing fixes that offset.
};

} // namespace gr::isac::kernel
