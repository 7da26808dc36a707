// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <random>
#include <vector>

namespace gr::isac::simulated {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;

//! A way that one car or walker after another takes. Places are x + jy, in metres.
struct route {
    cdouble start;
    cdouble velocity;
    double duration_s;   // for which someone is on it
    double period_s;     // until the next one sets out
    double head_start_s; // how long the first has been on the way at time 0
    double level_db;     // over a car at the same range
};

inline constexpr std::array<route, 5> routes{ {
    { { 24, -3 }, { 11, 0 }, 7, 11, 0, 0 },
    { { 100, 3 }, { -8, 0 }, 9.5, 14, 0.5, 0 },
    { { 60, -32 }, { 0, 9 }, 7, 12, 8.5, 0 },
    { { 24, 9 }, { 1.5, 0 }, 20, 24, 0, -10 },
    { { 58, -9 }, { -1.3, 0 }, 20, 26, 0, -10 },
} };

//! What the radio is set to.
struct front_end {
    double carrier_hz = 0;
    std::vector<double> tx_gains_db; // of each transmitter
    std::vector<double> rx_gains_db; // of each channel that is received
};

/*!
 * A street as a line of antennas, half a wavelength apart, hears it.
 *
 * Each channel is a filter of what each transmitter sent. Its taps are the sum of the leakage, the
 * still echoes and the movers, and are renewed every few microseconds. The transmitters stand as
 * many half wavelengths apart as there are receivers, so that all pairs form one line.
 */
class street
{
public:
    static constexpr std::size_t most_channels = 16;
    static constexpr std::size_t most_transmitters = 8;

    //! The transmitters stand at `place`, which is 0 if they are at the array.
    street(double rate_hz, std::uint64_t seed, std::size_t transmitters, cdouble place);

    //! Gives each channel a new phase, as the dividers of a synthesiser do.
    void retune(const front_end& settings);

    //! The samples by which the filters reach back.
    std::size_t memory() const;

    //! Writes `count` samples of each channel, from sample `first` of the street's time on.
    //! `sent` has memory() + `count` samples of each transmitter that has sent anything, and ends
    //! at the same time.
    void hear(const std::vector<std::vector<cfloat>>& sent,
              std::int64_t first,
              std::size_t count,
              cfloat* const* channels);

    const std::vector<cdouble>& kappa() const { return d_kappa; }
    const std::vector<cdouble>& transmitter_kappa() const { return d_transmitter_kappa; }

private:
    //! Complex values in two planes, which a compiler can vectorise.
    struct planes {
        std::vector<float> re, im;
    };

    //! A way from one transmitter to the array. The sines are those of its angles at the two.
    struct path {
        double metres; // beyond the direct one
        double leaving_sine, arriving_sine;
        double amplitude;
    };

    void add_path(planes& taps, std::size_t transmitter, const path& way) const;
    //! These add to the taps of as many transmitters as `taps` has.
    void add_echo(planes& taps, cdouble place, double amplitude) const;
    void add_movers(planes& taps, double time_s) const;
    void split_into_planes(const std::vector<std::vector<cfloat>>& sent, std::size_t stride);

    double d_rate_hz;
    cdouble d_place;
    std::size_t d_taps; // of each pair
    std::size_t d_block;
    std::mt19937_64 d_random;
    std::vector<float> d_pulses; // [fractions of a sample, pulse length]
    std::vector<cfloat> d_noise;
    std::vector<cdouble> d_houses;
    std::vector<cdouble> d_kappa, d_transmitter_kappa;

    double d_wavelength_m = 1;
    std::vector<cfloat> d_gains; // of each pair
    std::vector<float> d_noise_levels;
    planes d_still, d_filters, d_sent;
};

} // namespace gr::isac::simulated
