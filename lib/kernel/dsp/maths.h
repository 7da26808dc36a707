// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cmath>
#include <complex>
#include <cstddef>

namespace gr::isac::kernel {

using cdouble = std::complex<double>;
using index = std::ptrdiff_t;

inline constexpr double pi = 3.141592653589793;

constexpr double radians(double deg) { return deg * (pi / 180); }
constexpr double degrees(double rad) { return rad * (180 / pi); }
constexpr double square(double value) { return value * value; }
constexpr double real(index value) { return static_cast<double>(value); }
constexpr index round_up(index value, index step) { return (value + step - 1) / step * step; }

constexpr index modulo(index value, index period) { return (value % period + period) % period; }

// std::floor is a function call on the baseline x86-64.
constexpr index floor_index(double value)
{
    const auto whole = static_cast<index>(value);
    return real(whole) > value ? whole - 1 : whole;
}

inline index ceil_index(double value) { return static_cast<index>(std::ceil(value)); }
inline double decibels(double ratio) { return 10 * std::log10(ratio); }
inline double from_decibels(double db) { return std::pow(10.0, db / 10); }
inline double normal_cdf(double z) { return std::erfc(-z / std::sqrt(2.0)) / 2; }

//! exp(j·2π·cycles)
inline cdouble phasor(double cycles) { return std::polar(1.0, 2 * pi * cycles); }

//! \p cycles brought into [−½, ½].
inline double wrapped(double cycles) { return cycles - std::round(cycles); }

//! Position \p i of \p length, counted from the middle.
constexpr double centred(index i, index length) { return real(i) - real(length - 1) / 2; }

template <typename Container>
index count(const Container& values)
{
    return static_cast<index>(values.size());
}

inline double energy(const cvector& values)
{
    double total = 0;
    for (const auto value : values) {
        total += std::norm(cdouble(value));
    }
    return total;
}

//! out[i] = in[i]·first·exp(−j·2π·frequency·i): the form of both a(θ) and b(τ).
inline void steer(const cfloat* in, cdouble first, double frequency, index length, cfloat* out)
{
    const cdouble step = phasor(-frequency);
    for (index i = 0; i < length; ++i, first *= step) {
        out[i] = in[i] * cfloat(first);
    }
}

//! Whether neither neighbour of values[i] is higher; of two equal ones the first counts.
inline bool is_local_peak(const std::vector<float>& values, index i)
{
    return (i == 0 || values[i] > values[i - 1]) &&
           (i + 1 == count(values) || values[i] >= values[i + 1]);
}

//! Where the parabola through three equally spaced values peaks, in steps from the middle.
inline double parabola_peak(double before, double middle, double after)
{
    const double bend = 2 * middle - before - after;
    return bend > 0 ? (after - before) / (2 * bend) : 0;
}

} // namespace gr::isac::kernel
