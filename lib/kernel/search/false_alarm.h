// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// How often noise alone makes a peak. One cell exceeds a level t, in units of the noise,
// with probability exp(−t); a grid does so as often as it has separate runs above t.

#include "kernel/dsp/maths.h"

#include <algorithm>

namespace gr::isac::kernel {

//! The level with known noise that is as rare as \p level with noise from \p samples.
inline double known_noise_level(double level, double samples)
{
    return samples * std::log1p(level / samples);
}

/*!
 * The new runs that one \p step (cycles) along an axis adds, for each run at its start.
 *
 * \p aperture is the variance of the elements' or subcarriers' numbers. Fine steps give Rice's
 * level-crossing rate, and steps of a resolution cell or more give one.
 */
inline double runs_per_step(double level, double aperture, double step)
{
    return std::erf(std::sqrt(level * std::tanh(aperture * square(pi * step))));
}

/*!
 * The runs on an axis whose steps add \p added runs over \p span cycles.
 *
 * Every axis repeats after one cycle: there its ends meet, and nothing new comes.
 */
inline double axis_runs(double level, double aperture, double span, double added)
{
    const double whole_cycle = 2 * std::sqrt(pi * aperture * level);
    const double open_ends = span > 1 ? 0 : std::min(1.0, (1 - span) * whole_cycle);
    return std::max(1.0, std::min(open_ends + added, whole_cycle));
}

//! The runs on an axis of \p steps equal steps.
inline double uniform_axis_runs(double level, double aperture, double step, index steps)
{
    const double added = real(steps) * runs_per_step(level, aperture, step);
    return axis_runs(level, aperture, step * real(steps), added);
}

//! The runs along an axis that is searched without gaps over \p span cycles.
inline double continuous_runs(double level, double variance, double span)
{
    return axis_runs(level, variance, span, span * 2 * std::sqrt(pi * variance * level));
}

//! The chance that the highest cell exceeds \p level, with so many runs on each axis.
inline double false_alarm_probability(double level, double angle, double range, double doppler = 1)
{
    // A surface has slightly fewer hills than its axes multiply to.
    const double pairs = (angle - 1) * (range - 1) * doppler + (angle - 1) * (doppler - 1) * range +
                         (range - 1) * (doppler - 1) * angle;
    const double hills = angle * range * doppler - pairs / std::max(2 * level, 6.0);
    const double one = std::exp(-level);
    return one - (1 - one) * std::expm1(-std::max(hills - 1, 0.0) * one);
}

//! The most that a peak leaks to a point \p cells of resolution away, as a share of its power.
inline double sidelobe_envelope(double cells) { return std::min(1.0, 1 / square(pi * cells)); }

} // namespace gr::isac::kernel
