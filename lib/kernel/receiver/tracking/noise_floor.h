// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/tracking/delay_spectrum.h"

namespace gr::isac::kernel {

//! What a symbol holds beyond the still channel and the faults that are taken out.
struct residual_symbol {
    rows x; //!< [M, S]
    rows all;
    rows orthogonal; //!< less what lies along the direct path's gains; empty without such a path
};

/*!
 * The noise on each subcarrier, and whether a symbol has more than its share.
 *
 * Echoes that move or come and go are in the residual too, and raise its energy as a packet
 * does. Only the packet raises the floor of its delay spectrum. Whatever is wrong with the
 * leakage raises that floor too, but only along the leakage's own gains across the channels,
 * so a packet is looked for in the other directions.
 */
class noise_floor
{
public:
    //! The leakage spans \p rank directions across the channels, which may be none.
    noise_floor(index channels, index rank, const reals& sent_power);

    //! [S]: the usual noise power over this subcarrier's; 0 for one that is left out.
    const reals& weights() const { return d_weights; }

    //! [S]: the noise power; 0 for a subcarrier that is left out.
    const reals& powers() const { return d_powers; }

    //! The weighted mean power of one channel's residual, on a subcarrier.
    double level_of(const cvector& residual) const;

    //! The weighted energy of all channels, and the mean level that such an \p energy makes.
    double energy_of(const simd::row_set& residual) const;
    double mean_level(double energy) const
    {
        return std::max(energy / (real(d_channels) * d_used), d_resolvable);
    }

    //! Applies the weights' square roots.
    void whiten(const cvector& in, cvector& out) const { weigh(in, d_roots, out); }

    //! On a subcarrier, with no echoes and nothing left of the leakage.
    double noise() const { return d_noise; }

    //! What is left of the leakage, over noise(), if any direction is free of it to tell by.
    std::optional<double> leakage_left() const
    {
        return d_channels > d_rank ? std::optional(d_left) : std::nullopt;
    }

    //! Each channel's usual level.
    const reals& levels() const { return d_levels; }

    //! A channel whose level is below this is dead.
    double dead_level() const;

    //! Less power than this on a subcarrier is lost in rounding.
    double resolvable() const { return d_resolvable; }

    //! Whether a symbol with this mean level holds more than most do.
    bool is_raised(double level) const;

    struct judgement {
        bool hit = false;
        //! If not, the factor that brings the leakage's direction down to its usual level.
        double kept = 1;
        //! If so, whether by a signal that no fault of the leakage can give.
        bool foreign = false;
        //! The floor of its delay spectrum, over the usual one.
        double rise = std::numeric_limits<double>::max();
    };

    //! Of a symbol whose \p level is raised, and from which so many terms were \p fitted.
    judgement judge(const residual_symbol& symbol, double level, index fitted);

    //! [S]: 0 where such a symbol was hit, and else 1; or nothing, if that would be most of it.
    std::optional<cvector> burst_mask(const rows& residual) const;

    void learn(const rows& residual);

    //! Sets the mean power that is received on a subcarrier.
    void set_signal(double signal);

    /*!
     * Sets the weights from what was learned since the last time.
     *
     * \param usable [S]: zero for the subcarriers that carry nothing, or lie under a tone
     * \param unsteady [S]: true for further ones to leave out
     * \param explained [S]: the part of the learned energy that was no noise
     * \return whether they have changed
     */
    bool
    refit_weights(const reals& usable, const std::vector<bool>& unsteady, const reals& explained);

    //! Leaves out the subcarriers on which \p usable is zero, before a refit does.
    void leave_out(const reals& usable);

    //! Sets the usual levels from a fair sample of \p symbols.
    void refit_levels(const std::vector<residual_symbol>& symbols);

    //! Takes no symbol as hit until the next refit, since the level is no longer known.
    void forget() { d_known = false; }
    bool is_known() const { return d_known; }

private:
    void set_weights(reals weights);
    double floor_of(const rows& residual);
    void expect(const rows& x);

    index d_channels;
    index d_rank;
    reals d_weights;
    reals d_powers;
    cvector d_doubled_weights;
    cvector d_roots;
    double d_used = 0;
    double d_signal = 0;
    double d_resolvable = 0;

    bool d_known = false;
    reals d_levels;
    double d_level = 0;
    double d_floor = 0; // of the delay spectrum, in quiet symbols
    double d_floor_orthogonal = 0;
    double d_noise = 0;
    double d_left = 0;

    std::vector<float> d_sums;
    double d_symbols = 0;
    delay_spectrum d_spectrum;
    cvector d_white;
};

} // namespace gr::isac::kernel
