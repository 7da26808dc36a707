// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

//! Still echoes nearer than this many samples cannot be told from a filter's response.
inline constexpr double least_blind_samples = 2.5;

//! Two random directions across so many \p channels match this well once in a thousand. The limits
//! leave room for the channels' filters to differ.
inline double same_gains(index channels)
{
    return std::clamp(1 - std::pow(1e-3, 1 / real(std::max<index>(channels - 1, 1))), 0.9, 0.99);
}

struct leakage_fit {
    rows leakage;         //!< [N, S]: zero where nothing is known
    cvector shape;        //!< [S]: the passband that the channels have in common
    double blind_samples; //!< still echoes within this delay may have gone into the leakage
};

/*!
 * Splits the still response of each channel into the direct path and echoes.
 *
 * Both pass through the radio's filters, so with f in cycles a sample
 *
 *     Cₙ(f) = Lₙ(f) + F(f)·Σ cₙ(τ)·exp(−j2πfτ) + noise,
 *
 * where F is the common shape of the Lₙ. A filter is smooth, so Lₙ is a sum of Legendre
 * polynomials, and the delays τ lie on a grid. Both sets of terms could fit much the same, and
 * sparse Bayesian learning chooses between them: each coefficient has a Gaussian prior whose
 * variance λ is common to the channels, and MacKay's update λ ← mean|c|² / (1 − Σcc/λ), with Σ
 * the posterior covariance, drives the variances of needless terms to zero. One echo is cheaper
 * as one delay, and a droop as a few polynomials.
 *
 * A delay counts as the filter's if it is negative, if a negative one mirrors it (a ripple),
 * or if it continues the filter's tail with the direct path's own gains across the channels.
 * A roll-off too steep for the polynomials counts as noise in the fit, and is then taken as it
 * was measured.
 *
 * \param response [N, S], with each channel's direct path at zero delay
 * \param variances [S], of its noise; zero where it is not known
 */
leakage_fit fit_leakage(const rows& response, const reals& variances);

} // namespace gr::isac::kernel
