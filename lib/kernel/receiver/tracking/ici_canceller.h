// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/dsp/slab.h"

namespace gr::isac::kernel {

/*!
 * A real random walk θ[i] within one symbol, seen as u[i] = θ[i]·b[i] + noise in each of K rows.
 *
 * θ is estimated as the local mean of Re(conj(b)·u) over that of |b|², under a triangle. With steps
 * of variance q, a triangle that reaches W samples to each side leaves 0.117·q·W·|b|² of the walk,
 * and takes out 0.67/W of the noise. W is chosen to make those equal, so that the symbol is left as
 * noisy in the direct path's direction as in any other. It also takes 0.5/(K·W) of each mover's
 * part in that direction, which would bend the mover's angle, so what is left is scaled up by as
 * much.
 *
 * q is measured: the part of u in quadrature to b holds the same noise and no θ, so q follows from
 * how much more the part in phase varies over the symbol.
 */
class random_walk
{
public:
    explicit random_walk(index length);

    //! Returns the q of this symbol, if it is far over the usual one, or else the usual.
    double look(const slab& b, const slab& u, double noise);

    //! Takes the symbol of the last look() as a fair sample, and learns q from it.
    void learn();

    //! Moves θ·b, less its mean, from \p u to \p estimate. \p steps is q.
    void remove(const slab& b, double steps, double noise, slab& u, slab& estimate);

    //! q where it stands out from the noise, or else 0.
    double variance() const { return d_variance; }

    void forget();

private:
    index d_length;
    slab d_local; // two rows, with as many zeros on either side as the widest triangle reaches
    double d_in_phase = 0; // the running means of what each part would make of q
    double d_quadrature = 0;
    std::optional<std::array<double, 2>> d_seen; // the same two, in the last look()
    double d_variance = 0;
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
    //! \p repeats says whether what is sent is a loop. The path spans \p rank directions.
    ici_canceller(index rank, index subcarriers, bool repeats);

    struct conditions {
        double drift;  //!< the delay's change in one sample, in samples
        double energy; //!< of the direct path, in a usual symbol
        double noise;  //!< on a subcarrier
        bool look;     //!< measure the walks, even if there have been none
    };

    /*!
     * Writes the ICI on each subcarrier, jθ·s − δ·s′, to \p terms. False if there is none to write.
     *
     * \param path [K, S]: the direct path, as the channels give it when combined
     * \param residual [K, S]: what is left, combined in the same way
     */
    bool estimate(const slab& path, const slab& residual, const conditions& now, slab& terms);

    //! Learns the size of the walks from the symbol at which it looked last.
    void learn()
    {
        d_phase.learn();
        d_delay.learn();
    }

    //! The variance of the phase's step from sample to sample, in radians squared.
    double phase_steps() const { return d_phase.variance(); }

    void forget();

private:
    enum row : index { differentiator, times, scratch, row_count };

    index d_rank;
    index d_size;
    double d_negligible;
    fourier d_forward;
    fourier d_back;
    random_walk d_phase;
    random_walk d_delay;
    slab d_rows;
    // [K, S], as samples.
    slab d_signal;
    slab d_slope;
    slab d_left;
    slab d_found;
};

} // namespace gr::isac::kernel
