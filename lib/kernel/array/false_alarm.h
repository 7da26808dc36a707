// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// How often noise alone gives a peak above a level t, in units of the noise.
//
// One point. The matched filter's output is complex Gaussian, so its power exceeds t with the
// probability exp(−t).
//
// One axis. Neighbouring points are alike, so what counts is not the points above t but the
// excursions: the connected stretches of them. Let σ² be the variance of the numbers of the
// elements, subcarriers or frames, as the filter weighs them. Outputs Δ cycles apart then have a
// correlation of about ρ = exp(−2·σ²·(π·Δ)²). If one is above t, the other is below it with the
// probability
//
//     erf(√(t·(1 − ρ)/(1 + ρ))) = erf(√(t·tanh(σ²·(π·Δ)²))),
//
// and that is what a step of Δ adds. As Δ → 0 it gives Rice's level-crossing rate, 2·√(π·σ²·t) a
// cycle, and for steps of a cell or more it gives one. An axis that begins above t adds one more.
// All counts of excursions here are means, divided by exp(−t).
//
// Several axes. The Euler characteristic of the region above t counts its peaks. For this field
// (Worsley, 1994) it is the product of the axes' counts, less (a − 1)·(b − 1)/(2·t) for each pair
// of axes with the counts a and b, times the count of the third axis.
//
// The search. Of K such chances, one is the single point's, and the rest are taken as Poisson:
//
//     Pfa = 1 − (1 − exp(−t))·exp(−(K − 1)·exp(−t)).

#include "kernel/dsp/maths.h"

#include <algorithm>

namespace gr::isac::kernel {

/*!
 * The level with known noise that is as rare as \p level is with an estimated noise.
 *
 * Over the mean of n independent \p samples, a power exceeds t with the probability (1 + t/n)⁻ⁿ.
 */
inline double known_noise_level(double level, double samples)
{
    return samples * std::log1p(level / samples);
}

//! The mean power of so many \p samples of unit noise at a normal quantile of so many
//! \p deviations. Its cube root is close to normal, after Wilson and Hilferty.
inline double mean_power_at(double deviations, double samples)
{
    const double root = 1 - 1 / (9 * samples) + deviations / std::sqrt(9 * samples);
    return root * root * root;
}

//! The excursions that one \p step, in cycles, adds on an axis with σ² = \p variance.
inline double excursions_per_step(double level, double variance, double step)
{
    return std::erf(std::sqrt(level * std::tanh(variance * square(pi * step))));
}

/*!
 * The excursions on an axis of \p span cycles, whose steps have \p added so many.
 *
 * Every axis repeats after one cycle. As its ends meet, the one for its beginning fades out, and
 * beyond that nothing new comes.
 */
inline double axis_excursions(double level, double variance, double span, double added)
{
    const double whole_cycle = 2 * std::sqrt(pi * variance * level);
    const double open_ends = span > 1 ? 0 : std::min(1.0, (1 - span) * whole_cycle);
    return std::max(1.0, std::min(open_ends + added, whole_cycle));
}

//! The excursions on an axis of \p steps equal steps, each of \p step cycles.
inline double uniform_axis_excursions(double level, double variance, double step, index steps)
{
    const double added = real(steps) * excursions_per_step(level, variance, step);
    return axis_excursions(level, variance, step * real(steps), added);
}

//! The excursions on an axis that is searched without gaps over \p span cycles.
inline double continuous_excursions(double level, double variance, double span)
{
    return axis_excursions(level, variance, span, span * 2 * std::sqrt(pi * variance * level));
}

//! The chance that the highest point exceeds \p level, with so many excursions on each axis.
inline double false_alarm_probability(double level, double angle, double range, double doppler = 1)
{
    // The correction holds for high levels. Held at this one, it takes at most half of the product.
    constexpr double lowest_level = 3;
    const double pairs = (angle - 1) * (range - 1) * doppler + (angle - 1) * (doppler - 1) * range +
                         (range - 1) * (doppler - 1) * angle;
    const double peaks = angle * range * doppler - pairs / (2 * std::max(level, lowest_level));
    const double one = std::exp(-level);
    return one - (1 - one) * std::expm1(-std::max(peaks - 1, 0.0) * one);
}

//! A peak's highest sidelobe so many resolution \p cells away, as a share of its power.
inline double sidelobe_envelope(double cells) { return std::min(1.0, 1 / square(pi * cells)); }

} // namespace gr::isac::kernel
