// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

/*!
 * A real random walk θ[i] within one symbol, seen as u[i] = θ[i]·b[i] + noise.
 *
 * With steps of variance q and noise of power σ², the most probable θ minimises
 *
 *     Σ |u − θ·b|² / σ² + Σ (θ[i+1] − θ[i])² / 2q,
 *
 * which is a tridiagonal system. q is measured: the part of u in quadrature to b holds the same
 * noise and no θ, so q follows from how much more the part in phase varies over the symbol.
 */
class random_walk
{
public:
    /*!
     * Adds the estimate of θ·b to \p estimate, and takes it from \p u. False if there is none.
     *
     * \param typical whether this symbol is a fair sample, to learn q from
     */
    bool remove(const cvector& b, double noise, bool typical, cvector& u, cvector& estimate);

    //! q where it stands out from the noise, or else 0.
    double variance() const;

    void forget() { *this = {}; }

private:
    //! θ is product/weight, with the precision weight/denominator. The fraction keeps divisions
    //! out of the recursion.
    struct belief {
        double weight = 0;
        double product = 0;
        double denominator = 1;
    };

    double steps_in_symbol(const cvector& b, const cvector& u, double noise, bool typical);
    void smooth(double unit);

    cvector d_products;           // conj(b) ⊙ u
    std::vector<float> d_weights; // |b|²
    std::vector<belief> d_before; // from the samples up to each
    std::vector<belief> d_after;
    cvector d_walk;
    double d_in_phase = 0; // the running means of what each part would make of q
    double d_quadrature = 0;
    index d_symbols = 0;
};

/*!
 * The inter-carrier interference (ICI) that carrier and clock give the direct path in one symbol.
 *
 * A phase θ[i] and a delay δ[i] turn the signal s into s + jθ·s − δ·s′. Leakage is so strong
 * that these terms, which no subcarrier's gain can stand for, may be above the noise. A clock
 * offset gives a known ramp in δ. Phase noise and timing jitter are estimated as random walks.
 */
class ici_canceller
{
public:
    explicit ici_canceller(index subcarriers);

    struct conditions {
        double drift; //!< the delay's change in one sample, in samples
        double noise; //!< on a subcarrier
        bool look;    //!< measure the walks, even if there have been none
        bool typical; //!< and learn their size from this symbol
    };

    //! Whether there is anything to do, for a direct path of this \p energy.
    bool needed(const conditions& now, double energy) const;

    /*!
     * \param path [S]: the direct path, as the channels give it when combined
     * \param residual [S]: what is left, combined in the same way
     * \return [S]: the ICI, jθ·s − δ·s′ on each subcarrier
     */
    const cvector& estimate(const cvector& path, const cvector& residual, const conditions& now);

    //! The variance of the phase's step from sample to sample, in radians squared.
    double phase_steps() const { return d_phase.variance(); }

    void forget();

private:
    bool drift_matters(const conditions& now, double energy) const;
    void to_samples(const cvector& subcarriers, cvector& samples);

    index d_size;
    fourier d_forward;
    fourier d_back;
    cvector d_differentiator; // −j2πf
    cvector d_times;
    random_walk d_phase;
    random_walk d_delay;
    cvector d_signal;
    cvector d_slope;
    cvector d_left;
    cvector d_terms;
};

} // namespace gr::isac::kernel
