// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/slab.h"
#include "kernel/receiver/tracking/still_channel.h"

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
 * the same on every subcarrier. Correlating with m ⊙ x is the matched filter.
 *
 * The fits of tones and ringing take a share of every mover on some subcarriers. That is a gain
 * like any other, so x gets it too, and so do the still echoes, which those fits do not see.
 */
class symbol_cleaner
{
public:
    symbol_cleaner(index channels, index subcarriers);

    /*!
     * \param weights [S]: w
     * \param kept [S]: the share that the fits leave
     * \param delay_samples the delay that the direct path is to have
     */
    void set_model(const still_channel& still,
                   const reals& weights,
                   const cvector& kept,
                   double delay_samples);

    // The steps for one symbol, in their order.

    //! Room for its subcarriers, [N, S].
    slab& received() { return d_received; }
    void mask(const cvector& kept);

    //! Sets x() from what was \p sent, which must stay, for a window that is \p lead samples early.
    void expect(const cfloat* sent, double lead);

    //! Turns x() by the carrier's phase, and leaves the residual of the static channel and the
    //! fits.
    void subtract(cdouble turn, const basis& tones, const basis& ringing);

    const cfloat* x() const { return d_rows[shifted]; }
    const slab& residual() const { return d_residual; }

    //! With \p whole, the fits are left in.
    void copy_out(bool whole, cvector& x, rows& residual) const;

    //! What x() would be if the IQ image of the symbol had been sent.
    void mirrored(cvector& out) const;

    //! Writes [N·S] and [S], for a carrier that was ahead by the \p further turn. The \p terms [S]
    //! along the \p directions [N, S] are taken out, if there are any.
    void write_frame(
        cdouble further, const cfloat* terms, const slab* directions, cvector& y, cvector& x) const;

private:
    enum row : index { frequency, base, ramp, shifted, gain, row_count };

    index d_channels;
    index d_subcarriers;
    slab d_static;     // leakage and still echoes, negated
    slab d_equalisers; // m/Fₙ
    slab d_echoes;     // as they go into the frame
    slab d_received;
    slab d_residual;
    slab d_rows;
    std::optional<double> d_base_lead; // that of the ramp in the row `base`
    const cfloat* d_sent = nullptr;
    cdouble d_turn = 1;
};

} // namespace gr::isac::kernel
