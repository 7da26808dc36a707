// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The model behind the learner. docs/method.md has it in words, with the same symbols.
//
// An *echo* is the array's snapshot z at a peak in range, or in range and Doppler. A *source* is
// the scatterer behind a series of echoes. With noise of covariance Σ, which is I where white,
//
//     z = γ·(κ + δ) ⊙ a(f) + w        w ~ CN(0, Σ)        δ ~ CN(0, v·I)
//
// The amplitude γ and the spatial frequency f are unknown for each echo. The *departure* δ is how
// far a source differs from one plane wave, through other scatterers in its cell and coupling. It
// is the same in every echo of the source, so it does not average out.
//
// E-step (wave_fitter): γ and f minimise the misfit r = (z − γ·κ⊙a)ᴴ·Σ⁻¹·(z − γ·κ⊙a). f is free
// along each of the array's D axes (manifold), which leaves K = N − 1 − D/2 complex degrees of
// freedom, `dof`. The variance of the echo's *disturbance*, noise and departure together, is
// unknown. With an inverse gamma prior on it, the echo's log-likelihood is Student's:
// −(ν + K)·log(ν + r + ε·‖z‖²).
//
// M-step (source_sums): each source has the mean m = sum(t·conj(γ·a(f)) ⊙ z) / sum(t·|γ|²) over
// its echoes, where t is the inverse of the expected disturbance. m is κ + δ plus noise of a known
// variance n. The sources are combined as in a random-effects model (consensus):
// κ̂ = sum(m/(n + v)) / sum(1/(n + v)), with each v estimated from how far that source is from the
// others. Movers and the echoes of single frames each form their own consensus. Sources that
// may be left over from the direct path (leftovers) count only as long as there are no others.
//
// With several transmitters, κ̂ is then drawn towards a product of the two ends (product_model).
//
// Slope (slope_estimator): κ ⊙ a(s) fits as well as κ, with every f shifted by s. On a line or a
// panel, only outside knowledge fixes s. On a level or a solid array, real directions lie on a
// circle or a sphere, and s is its centre (sphere_fit). Such arrays are called *closed* here.
//
// Coupling (coupling_learner) is the part of δ that follows the direction. It is fitted to the
// mean response from each direction, on top of all this.
//
// learner_core runs these steps. quality.h decides between the states "learning", "converged" and
// "misfit", and change_detector declares "changed".

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel {

//! ν: unit noise counts as much as this many elements' misfit in judging an echo's disturbance.
inline constexpr double noise_prior = 8;

//! ε: no echo is trusted to be a plane wave beyond this share of its energy.
inline constexpr double least_echo_misfit = 0.02;

//! The largest share of an echo, 0.5 dB, that coupling takes on measured and modelled arrays.
inline constexpr double most_real_misfit = 0.11;

//! A smaller mean square change of κ, which is about 0.1 dB, is drift: the learner follows it.
inline constexpr double least_jump = 0.02;

//! An estimate that loses more than this share, which is 0.4 dB, may be of noise alone.
inline constexpr double usable_loss = 0.1;

//! A misfit is capped at this share of an echo, which keeps departure_for() finite.
inline constexpr double most_misfit_share = 0.9;

//! Multiples of this, modulo 1, spread evenly and share no period with what they sample.
inline constexpr double golden_ratio_step = 0.6180339887;

//! v, for a misfit that is this \p share of an echo and lies in \p dof degrees of freedom.
inline double departure_for(double share, index elements, double dof)
{
    return share / (1 - share) * real(elements) / dof;
}

//! ν + r + ε·‖z‖², for an echo of this \p energy that leaves this \p misfit.
inline double disturbance(double energy, double misfit)
{
    return noise_prior + misfit + least_echo_misfit * energy;
}

inline double log_likelihood(double energy, double misfit, double dof)
{
    return -(noise_prior + dof) * std::log(disturbance(energy, misfit));
}

} // namespace gr::isac::kernel
