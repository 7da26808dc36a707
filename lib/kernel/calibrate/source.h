// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/model.h"
#include "kernel/calibrate/wave_fitter.h"

namespace gr::isac::kernel {

//! A weighted mean of the shares that echoes leave unexplained, beyond their noise.
struct misfit_mean {
    double weight = 0;
    double sum = 0;
    double noise = 0; //!< Σ weight²·variance

    void add(double share, double variance, double its_weight)
    {
        weight += its_weight;
        sum += its_weight * share;
        noise += square(its_weight) * variance;
    }

    void add(const misfit_mean& other)
    {
        *this = { weight + other.weight, sum + other.sum, noise + other.noise };
    }

    void fade(double kept) { *this = { kept * weight, kept * sum, square(kept) * noise }; }

    double mean() const { return sum / weight; }
    double variance() const { return noise / square(weight); }
};

//! t: the inverse of the disturbance that an echo is expected to have, given its misfit.
double echo_weight(const echo& seen, const wave& fitted, double dof);

//! Echoes this close, in resolution cells, come from one source. Under the Hann taper a peak is
//! two Doppler cells wide, and a mover's Doppler shift changes a little from run to run.
inline constexpr double same_range = 1;
inline constexpr double same_doppler = 3;

//! A source that has faded to this share is forgotten.
inline constexpr double least_presence = 0.01;

//! The M-step's running sums over the echoes of one place, each with its wave taken out.
struct source {
    double range = 0;          //!< in resolution cells
    double doppler = 0;        //!< in resolution cells
    double dof;                //!< manifold::dof()
    std::vector<cdouble> sums; //!< [N]: Σ t·conj(γ·a(f)) ⊙ z
    double weight = 0;         //!< Σ t·|γ|²
    double noise_sum = 0;      //!< the variance of each of the sums
    cdouble direction_sum;     //!< Σ weight·(the phase from an element to its neighbour)
    misfit_mean misfit;
    misfit_mean beyond_direct_path; //!< the share of its echoes that no leftovers explain
    double usual_misfit = 0;        //!< that of its latest echoes, if they came to it gradually
    double presence = 1;            //!< fades while it is not seen

    source(const echo& first, const manifold& array);

    //! Returns the echo's log-likelihood. \p known_loss is the share of it that noise in κ̂ takes.
    double add(const echo& seen, const wave& fitted, const manifold& array, double known_loss);
    void add(const source& newer);
    void fade(double kept);

    //! The variance that noise gives each element of sums / weight.
    double noise() const { return noise_sum / square(weight); }

    //! Its magnitude is 1 if all echoes came from one direction.
    cdouble direction() const { return direction_sum / weight; }

    //! 1 if it is seen from one direction, and 0 for a range that many targets pass through.
    double stillness() const;

    //! Whether its echoes may all be what a receiver has left of the direct path.
    bool may_be_left_over() const;

    cvector mean() const;
};

using sources = std::vector<source>;

} // namespace gr::isac::kernel
