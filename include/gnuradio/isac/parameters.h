// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/failure.h>

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

namespace gr::isac {

inline constexpr double speed_of_light = 299'792'458.0;

//! A minimum and a maximum, both included.
using interval = std::array<double, 2>;

//! x along the boresight, y towards positive angles, and z up.
using vector3 = std::array<double, 3>;

//! Array, waveform and field of view, shared by all blocks. Defaults: the paper's Table I.
struct ISAC_API parameters {
    int elements = 64;
    int subcarriers = 256;
    double subcarrier_spacing_hz = 240e3;
    std::optional<double> carrier_hz = 60e9;
    std::optional<double> element_spacing_m; //!< half a wavelength if absent
    interval range_m{ 10.0, 43.75 };
    interval sector_deg{ -90.0, 90.0 }; //!< for frames that carry no sector of their own
    std::optional<double> frame_interval_s;
    std::optional<int> cyclic_prefix; //!< in samples; 7 % of a symbol if absent

    //! Where each element is. If empty, the array is a uniform line with element n at y = −n·d.
    std::vector<vector3> element_positions_m = {};
    //! The elevations to search. If absent: all for an array with height, else the horizon.
    std::optional<interval> elevation_deg = std::nullopt;

    //! Returns itself, or throws input_error naming the value at fault.
    const parameters& checked() const;

    //! Throws unless \p other has frames of the same shape.
    void check_same_shape(const parameters& other) const;

    //! All azimuths that the array can tell apart: ±180° if it tells front from back, else ±90°.
    interval field_of_view_deg() const;

    //! Throws input_error unless \p sector is a part of the field of view.
    void check_sector(const interval& sector) const;

    std::size_t frame_length() const;

    //! Frames to a buffer or batch: enough to hide the cost of a call, few enough for the cache.
    int buffer_frames() const;

    int prefix_length() const;
    int symbol_length() const { return subcarriers + prefix_length(); }
    double sample_rate_hz() const { return subcarriers * subcarrier_spacing_hz; }
    double spacing_in_wavelengths() const; //!< of a uniform line
    double unambiguous_range_m() const;
    double range_resolution_m() const;

    //! d·sinθ/λ, in cycles an element.
    double spatial_frequency(double angle_deg) const;
    double angle_deg(double spatial_frequency) const;

    //! Δf·τ, in cycles a subcarrier.
    double delay(double range) const { return range / unambiguous_range_m(); }
    interval delays() const { return { delay(range_m[0]), delay(range_m[1]) }; }

    //! The radial velocity, positive away, that advances Y by \p doppler cycles a frame.
    //! It takes the carrier and the frame interval.
    std::optional<double> velocity_mps(double doppler) const;
};

//! Throws input_error unless −90 ≤ min < max ≤ 90.
ISAC_API void check_sector(const interval& sector_deg);

} // namespace gr::isac
