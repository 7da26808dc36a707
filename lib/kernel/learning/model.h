// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The model behind the learner. docs/method.md has it in words.
//
// An *echo* is the array's snapshot z at a peak in range, or in range and Doppler. A *source* is
// the scatterer behind a series of echoes. With noise of covariance C, which is I where white,
//
//     z = γ·(κ + d) ⊙ a(u) + w        w ~ CN(0, C)        d ~ CN(0, τ·I)
//
// γ and u are unknown for each echo. The *departure* d is what makes a source no plane wave on an
// ideal array: other scatterers in its cell, and coupling. It belongs to the source, so that it
// does not average out however often that is seen.
//
// E-step (wave_fitter): γ̂ and û minimise the misfit r = (z − γ·κ⊙a)ᴴ·C⁻¹·(z − γ·κ⊙a). û is free
// along each of the array's D axes (manifold), which leaves K = N − 1 − D/2 complex degrees of
// freedom. The echo's own disturbance is unknown, and has an inverse gamma prior, so its
// log-likelihood is Student's: −(ν + K)·log(ν + r + ε·‖z‖²).
//
// M-step (shape_sums): each source's mean m = Σ t·conj(γ̂·a(û)) ⊙ z / Σ t·|γ̂|², where t is the
// inverse of the expected disturbance, is κ + d plus noise of a known variance n. Then (consensus)
// κ̂ = Σ m/(n + τ) / Σ 1/(n + τ), with each τ estimated from how far that source is from the
// others. Movers and the echoes of single frames each form their own consensus.
//
// Slope (slope_evidence): κ ⊙ a(s) fits as well as κ, with every û moved by s. On a line or a
// panel only outside knowledge fixes s. On a level or a solid array, which is *closed*, real
// directions lie on a circle or a sphere, and s is its centre (sphere_fit).
//
// Coupling (coupling_learner) is the part of d that follows the direction. It is fitted to the
// mean response from each direction, on top of all this.
//
// States (evidence, learner_core):
//   converged  the loss that the variance of κ̂ and the doubts below imply is under 0.1 dB
//   misfit     echoes leave more unexplained than a real array does, or another order fits
//   changed    a block of echoes gives another κ̂, and its sources fit worse than they used to;
//              or all still echoes change alike (clutter_watch); or anchor or sectors move

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel {

//! ν: unit noise counts as much as this many elements' misfit in judging an echo's disturbance.
inline constexpr double noise_prior = 8;

//! ε: no echo is trusted to be a plane wave beyond this share of its energy.
inline constexpr double least_echo_misfit = 0.02;

//! The share of an echo that coupling takes on measured and modelled arrays is up to 0.5 dB.
inline constexpr double most_real_misfit = 0.11;

//! A smaller mean square change of κ, which is about 0.1 dB, is drift: the learner follows it.
inline constexpr double least_jump = 0.02;

//! The variance of one element's departure, for a misfit that is this \p share of an echo and
//! lies in \p spare degrees of freedom.
inline double departure_for(double share, index elements, double spare)
{
    return share / (1 - share) * real(elements) / spare;
}

//! ν + r + ε·‖z‖², for an echo of this \p energy that leaves this \p misfit.
inline double disturbance(double energy, double misfit)
{
    return noise_prior + misfit + least_echo_misfit * energy;
}

inline double log_likelihood(double energy, double misfit, double spare)
{
    return -(noise_prior + spare) * std::log(disturbance(energy, misfit));
}

} // namespace gr::isac::kernel
