// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/ofdm/pair_fit.h"
#include "kernel/receiver/tracking/still_channel.h"

namespace gr::isac::kernel {

/*!
 * The still_channel of each transmitter: Yₙ = Σ (Lₘₙ + Eₘₙ) ⊙ xₘ.
 *
 * They are learned together, by a pair_fit. A pair's passband is
 * taken to be the product of a transmitter's, with its delay, and a channel's.
 */
class still_pairs
{
public:
    explicit still_pairs(std::vector<still_channel> each);

    index transmitters() const { return count(d_each); }
    const still_channel& operator[](index transmitter) const { return d_each[transmitter]; }
    auto begin() const { return d_each.begin(); }
    auto end() const { return d_each.end(); }

    //! [S]: the sum over the transmitters.
    reals sent_power() const;

    //! The mean power of a channel's subcarrier.
    double received_power() const;

    //! [N, S] and [M, S]: the two factors of the passbands.
    const rows& channel_passbands() const { return d_channel_passbands; }
    const rows& transmit_passbands() const { return d_transmit_passbands; }

    //! What \p x [M, S] gives one \p channel through the leakage, and through the echoes.
    void leakage_of(const rows& x, index channel, cvector& out) const;
    void add_echoes_of(const rows& x, index channel, cdouble factor, cvector& out) const;

    //! Finds the direct paths of the other transmitters, within so many samples of the \p leader's.
    void locate(index leader, double reach);

    // As those of still_channel, for all. explained() must come before refit().
    void learn(const rows& x, const rows& residual);
    reals explained();
    std::array<index, 2> unsteady_edges(const reals& usable) const;
    void refit(const reals& noise, bool afresh);
    void discard();
    void scale(const std::vector<cdouble>& gains);
    bool follow_gains(double noise);
    bool has_moved(double noise) const;
    bool knows_more(double times) const;

    //! Splits the responses anew into L and E. Since the last time, they have been multiplied by
    //! \p drift [S].
    void split(const cvector& drift, const reals& noise);

private:
    void factor_passbands();

    std::vector<still_channel> d_each;
    std::optional<pair_fit> d_fit; // of the residuals since the last refit, with M > 1
    rows d_channel_passbands;
    rows d_transmit_passbands;
    cvector d_x;
    cvector d_y;
};

} // namespace gr::isac::kernel
