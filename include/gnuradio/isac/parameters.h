// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/failure.h>

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

namespace gr::isac {

inline constexpr double speed_of_light = 299'792'458.0; //!< c, in metres a second.

//! A minimum and a maximum, both included.
using interval = std::array<double, 2>;

//! A place or a direction: x along the boresight, y towards positive azimuths, and z up.
using vector3 = std::array<double, 3>;

//! The array, the waveform and the region to search, which all blocks share. The defaults are
//! those of the paper's Table I.
struct ISAC_API parameters {
    int elements = 64;                       //!< N, from 1 to 1024.
    int subcarriers = 256;                   //!< S, the size of the FFT, from 2 to 65536.
    double subcarrier_spacing_hz = 240e3;    //!< Δf.
    std::optional<double> carrier_hz = 60e9; //!< Velocities and an array in metres need it.
    std::optional<double> element_spacing_m; //!< d of a uniform line; half a wavelength if absent.
    interval range_m{ 10.0, 43.75 };         //!< The ranges to search.
    interval sector_deg{ -90.0, 90.0 };     //!< The azimuths to search, unless a frame has its own.
    std::optional<double> frame_interval_s; //!< From one frame to the next; velocities need it.
    std::optional<int> cyclic_prefix;       //!< In samples; 7 % of S if absent.

    //! Where each element is, [N]. If empty, the array is a uniform line with element n at
    //! y = −n·d.
    std::vector<vector3> element_positions_m = {};
    //! The elevations to search. If absent: all for an array with height, else the horizon.
    std::optional<interval> elevation_deg = std::nullopt;

    //! M, from 1 to 8. The elements are then the pairs of a transmitter and a receiver: element
    //! m·receivers() + i is transmitter m with receiver i, and stands at the sum of their places.
    int transmitters = 1;
    //! Where the transmitter stands, if that is apart from the array.
    std::optional<vector3> transmitter_m = std::nullopt;

    //! \return The number of receive channels.
    int receivers() const { return elements / transmitters; }

    //! Throws input_error, which names the value at fault, unless all values are valid.
    //! \return These parameters.
    const parameters& checked() const;

    //! Throws input_error unless two sets of parameters have the same N and S.
    //! \param other The second set.
    void check_same_shape(const parameters& other) const;

    //! \return All azimuths that the array can tell apart: ±180° if it tells front from back, and
    //! otherwise ±90°.
    interval field_of_view_deg() const;

    //! Throws input_error unless a sector lies in the field of view and is not empty.
    //! \param sector The lowest and the highest azimuth, in degrees.
    void check_sector(const interval& sector) const;

    //! \return N·S, the number of values in one frame of Y.
    std::size_t frame_length() const;

    //! \return The number of frames for a buffer or a batch: enough to hide the cost of a call, and
    //! few enough for the cache.
    int buffer_frames() const;

    //! \return The length of the cyclic prefix, in samples.
    int prefix_length() const;

    //! \return The length of a symbol with its prefix, in samples.
    int symbol_length() const { return subcarriers + prefix_length(); }

    //! \return S·Δf.
    double sample_rate_hz() const { return subcarriers * subcarrier_spacing_hz; }

    //! \return d/λ of a uniform line.
    double spacing_in_wavelengths() const;

    //! \return c / (2·Δf). Ranges that differ by this much look alike.
    double unambiguous_range_m() const;

    //! \return c / (2·S·Δf), the size of a range cell.
    double range_resolution_m() const;

    //! \return d·sin θ / λ of a uniform line, in cycles an element.
    //! \param angle_deg The azimuth θ.
    double spatial_frequency(double angle_deg) const;

    //! \return The azimuth θ for a uniform line, limited to ±90°.
    //! \param spatial_frequency d·sin θ / λ, in cycles an element.
    double angle_deg(double spatial_frequency) const;

    //! \return Δf·τ, the delay of an echo in cycles a subcarrier.
    //! \param range The scatterer's range, in metres.
    double delay(double range) const { return range / unambiguous_range_m(); }

    //! \return The range window as delays, in cycles a subcarrier.
    interval delays() const { return { delay(range_m[0]), delay(range_m[1]) }; }

    //! \return The radial velocity, which is positive away from the array. It is absent without the
    //! carrier and the frame interval.
    //! \param doppler The phase advance of Y, in cycles a frame.
    std::optional<double> velocity_mps(double doppler) const;
};

//! Throws input_error unless −90° ≤ minimum < maximum ≤ 90°.
//! \param sector_deg The lowest and the highest azimuth.
ISAC_API void check_sector(const interval& sector_deg);

} // namespace gr::isac
