// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/slab.h"
#include "kernel/receiver/tracking/still_pairs.h"

namespace gr::isac::kernel {

/*!
 * Takes the static channel out of each symbol, and makes a frame of what is left. Its model stays
 * as it is from one refit to the next.
 *
 * An echo reaches channel n as Fₙ ⊙ b ⊙ x, in noise of power 1/w. Dividing by the passband Fₙ would
 * colour that noise. So Yₙ is multiplied by m/Fₙ, and x by m, where
 *
 *     m² = w / mean over the channels of 1/|Fₙ|².
 *
 * The echo is then b ⊙ (m ⊙ x) in every channel, and the noise, summed over the channels, is
 * the same on every subcarrier. Correlating with m ⊙ x is the matched filter. With several
 * transmitters, each one's x gets its own passband too.
 *
 * The fits of tones and ringing take a share of every mover on some subcarriers. That is a gain
 * like any other, so x gets it too, and so do the still echoes, which those fits do not see.
 */
class symbol_cleaner
{
public:
    symbol_cleaner(index channels, index transmitters, index subcarriers);

    /*!
     * \param weights [S]: w
     * \param kept [S]: the share that the fits leave
     * \param delay_samples the delay that the direct path is to have
     */
    void set_model(const still_pairs& still,
                   const reals& weights,
                   const cvector& kept,
                   double delay_samples);

    // The steps for one symbol, in their order.

    //! Room for its subcarriers, [N, S].
    slab& received() { return d_received; }
    void mask(const cvector& kept);
    void cut(const rows& impulses);

    //! Sets x() from what was \p sent, which must stay, for a window that is \p lead samples early.
    void expect(const rows& sent, double lead);

    //! Turns x() by the carrier's phase, and leaves the residual of the static channel and the
    //! fits.
    void subtract(cdouble turn, const basis& tones, const basis& ringing);

    const slab& x() const { return d_x; }
    const slab& residual() const { return d_residual; }

    //! Adds \p factor times \p values [S] to one channel's residual.
    void add(index channel, const cvector& values, cdouble factor);

    //! With \p whole, the fits are left in.
    void copy_out(bool whole, rows& x, rows& residual) const;

    //! [S]: what turns a sent symbol into x().
    cvector window() const;

    //! Writes [N·S] and [M·S], for a carrier that was ahead by the \p further turn. The \p terms
    //! [K, S] along the \p directions [K·N, S] are taken out.
    void write_frame(cdouble further,
                     const simd::row_set& terms,
                     const cfloat* directions,
                     cvector& y,
                     cvector& x) const;

private:
    enum row : index { frequency, base, ramp, row_count };

    index d_channels;
    index d_subcarriers;
    slab d_static;     // [M·N]: leakage and still echoes, negated
    slab d_equalisers; // m/Fₙ
    slab d_echoes;     // [M·N]: as they go into the frame
    slab d_gains;      // [M]: of x in the frame
    slab d_received;
    slab d_residual;
    slab d_x;
    slab d_rows;
    std::optional<double> d_base_lead; // that of the ramp in the row `base`
    std::vector<const cfloat*> d_sent;
    cdouble d_turn = 1;
};

} // namespace gr::isac::kernel
