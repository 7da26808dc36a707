// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/tracking/leakage_fit.h"

namespace gr::isac::kernel {

/*!
 * What one transmitter gives that does not change from symbol to symbol: Yₙ = (Lₙ + Eₙ) ⊙ x.
 *
 * The leakage L is taken out of the frames, and its shape is the passband. The still echoes E
 * stay in them, and are only known so that they bias nothing else. E is the least-squares mean
 * of whatever L leaves, until a split moves the leakage's part of it over.
 */
class still_channel
{
public:
    /*!
     * \param gains each channel's direct path at DC, or zeros
     * \param lags the parts of a sample by which it is late in each
     * \param sent_power [S]: the mean of |x|² so far
     */
    still_channel(const std::vector<cdouble>& gains, reals lags, const reals& sent_power);

    const rows& leakage() const { return d_leakage; }
    const rows& echoes() const { return d_echoes; }

    //! [S]: their sum in one channel.
    cvector response(index channel) const
    {
        cvector both = d_echoes[channel];
        add_scaled(d_leakage[channel], 1, both);
        return both;
    }

    //! [N, S]: each channel's leakage over its gain at DC; ones before the first split.
    const rows& passbands() const { return d_passbands; }

    //! The mean of |x|², and 0 on subcarriers that carry nothing worth using.
    const reals& sent_power() const { return d_sent_power; }

    //! Each passband's delay, in samples.
    const reals& lags() const { return d_lags; }

    double blind_samples() const { return d_blind_samples; }

    //! \p residual [N, S] is what both parts leave of a symbol.
    void learn(const cvector& x, const rows& residual);

    //! [S]: the energy in the residuals since the last refit that it will take into E.
    reals explained();

    //! Replaces what those residuals show by this transmitter's part of a pair_fit to them: its
    //! \p changes [N, S] and their \p precision [S]. Adds what that explains to \p energies [S].
    void take_joint_fit(const simd::row_set& changes, const cfloat* precision, reals& energies);

    //! Takes the earliest strong path in E, within so many samples of the lags, as the direct one.
    void locate(double reach);

    //! How many subcarriers at the lower and at the upper edge have changed far more than the
    //! others since the last refit. Only those that are \p usable are judged.
    std::array<index, 2> unsteady_edges(const reals& usable) const;

    /*!
     * Updates E.
     *
     * \param noise [S]: on a subcarrier; 0 where a tone hides the echoes
     * \param afresh whether to forget the earlier symbols, as it does if they no longer fit
     */
    void refit(const reals& noise, bool afresh);

    //! Drops the residuals since the last refit instead.
    void discard();

    //! Multiplies each channel's whole response by its entry of \p gains [N].
    void scale(const std::vector<cdouble>& gains);

    //! Moves into L what E has gained at exactly zero delay since the last split, if that would
    //! show in a frame with this \p noise. A mover lies behind the direct path, and is left. False
    //! if nothing has moved.
    bool follow_gains(double noise);

    //! Whether E has gained enough near zero delay since the last split to show in a frame, and in
    //! the leakage's own direction, as a change of the filters would and a mover would not.
    bool has_moved(double noise) const;

    //! Whether it knows more subcarriers than at the last split, or so many times as many symbols.
    bool knows_more(double times) const;

    //! [S]: of the response, for this \p noise; 0 where it is not known.
    reals variances(const reals& noise) const;

    //! Begins to split the response anew, and appends it to \p aligned, with the direct path at
    //! zero delay. Since the last time, it has been multiplied by \p drift [S].
    void begin_split(const cvector& drift, rows& aligned);

    //! Ends that, with the rows of \p fit from the \p first on.
    void end_split(const leakage_fit& fit, index first, const reals& noise);

private:
    void set_sent_power(const reals& power);
    void close_stretch();
    double least_change(double noise) const;
    void interpolate_echoes(const reals& noise);
    void set_passbands(const cvector& common, const reals& variances);

    rows d_leakage;
    rows d_echoes;
    rows d_passbands;
    reals d_lags;
    reals d_sent_power;
    double d_blind_samples = least_blind_samples;

    reals d_x_energy; // Σ |x|² behind E
    double d_symbols = 0;
    rows d_sums; // Σ residual ⊙ conj(x) since the last refit
    std::vector<float> d_new_x_energy;
    double d_new_symbols = 0;
    rows d_stretch_sums; // the same, over the last few symbols
    std::vector<float> d_stretch_x_energy;
    index d_stretch_symbols = 0;
    reals d_slow_energy; // what the means of such stretches explain

    rows d_echoes_at_split;
    double d_symbols_at_split = 0;
    index d_used_at_split = 0;
    cvector d_conjugate;
};

//! A Hann window over the subcarriers that have any \p weights, times those, with a mean of 1.
reals hann_over(const reals& weights);

} // namespace gr::isac::kernel
