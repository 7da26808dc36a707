// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>
#include <string>

namespace gr::isac::kernel {

//! A reflector at a known place, which fixes the phase slope. It is taken to be on the horizon.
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

    //! "learning", "converged", "misfit" if the echoes do not fit this array with any κ, or
    //! "changed" from a jump until it has converged again.
    std::string state = "learning";
    int changes = 0;

    //! The array gain that κ̂ probably gives away; it includes the slope where that is fixed.
    std::optional<double> loss_db;

    //! What fixes the phase slope: "anchor", which includes known angles, "sectors", "directions",
    //! "saved", "small-phases" or "none".
    std::string slope_source = "none";

    //! One standard deviation of the offset common to all angles: at broadside, or where the
    //! directions fix it, over those seen.
    std::optional<double> angle_uncertainty_deg;

    //! The array gain that echoes lose even with the best κ, noise aside.
    std::optional<double> misfit_db = std::nullopt;

    //! If another order of the channels fits: the channel of each element, or its mirror image.
    std::vector<int> channel_order = {};

    //! Whether the noise is unequal or correlated between the channels, and so is whitened.
    bool coloured_noise = false;

    //! The coupling C of array_geometry, [elements, elements] by rows, or empty for none.
    cvector coupling = {};

    //! How many more known angles it would take to learn the coupling, if that was asked for.
    int known_angles_needed = 0;

    //! The array that it is for; empty for the uniform line.
    std::vector<vector3> element_positions_m = {};

    //! On an array with height: one standard deviation of the offset common to all elevations, and
    //! whether nothing fixes that offset.
    std::optional<double> elevation_uncertainty_deg = std::nullopt;
    bool elevation_open = false;
};

} // namespace gr::isac::kernel
