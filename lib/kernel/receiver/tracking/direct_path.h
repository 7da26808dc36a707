// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/acquisition/alignment.h"
#include "kernel/receiver/tracking/passband_drift.h"

namespace gr::isac::kernel {

/*!
 * Measures the direct path in each symbol, and follows its carrier, its delay and its gains.
 *
 * Channel n holds zₙ·Lₙ ⊙ x. Each zₙ is a least-squares fit under a Hann taper, which keeps
 * movers out of it. Their common phase is the carrier's error. Matched to the gains, the
 * channels combine into one, in which the path is v and the residual u. A delay error δ adds
 * −j2πf·δ·v to that, so δ is the tilt of u against v. The errors' variances are
 *
 *     phase: 1.5·σ² / (2‖v‖²) rad²,    delay: 1.5·σ² / (2‖2πf·v‖²) samples²,
 *
 * with 1.5 for the taper. Carrier, delay and each gain then have a tracking_loop.
 */
class direct_path
{
public:
    //! What a symbol shows against the phase and delay with which it was read.
    struct errors {
        double phase;           //!< in cycles
        double delay;           //!< in samples
        double phase_deviation; //!< the standard deviation of each, in the same unit
        double delay_deviation;
    };

    //! \p time is that of \p where, in symbols.
    direct_path(const parameters& params, const alignment& where, double time);

    //! Of the carrier, in cycles, and in cycles a symbol.
    const tracking_loop<double>& carrier() const { return d_carrier; }

    //! In samples, and in samples a symbol.
    const tracking_loop<double>& timing() const { return d_timing; }

    passband_drift& drift() { return d_drift; }
    const std::vector<cdouble>& gains() const { return d_gains; }

    /*!
     * \param leakage [N, S], which must outlive this
     * \param weights [S], against the noise
     * \param sent_power [S]
     * \param is_new whether \p leakage has taken up the gains and the drift
     */
    void
    set_response(const rows& leakage, const reals& weights, const reals& sent_power, bool is_new);

    //! Lets has_gone() trust only the channels whose path is clear of their noise \p levels.
    void choose_lock_channels(const reals& levels);

    //! The energy of the path in a symbol, over all channels.
    double energy() const { return d_energy; }

    //! Takes the path to be as in \p found, with this \p delay, after a gap.
    void realign(const alignment& found, double time, double delay);

    //! Lets the slow loops start from these mean rates.
    void settle(double carrier_rate, double timing_rate);

    // The steps for one symbol, in their order.

    //! Fits the gains to the \p residual of a symbol that was sent as \p x, and takes the path out.
    void begin(const cvector& x, rows& residual);

    //! Fits them again, after something else has left \p residual.
    void take_from(rows& residual);

    //! Combines the channels, whose residuals have this mean \p level.
    errors measure(const rows& residual, double level);

    //! [S]: v and u, as measure() left them.
    const cvector& path() const { return d_path; }
    const cvector& combined() const { return d_combined; }

    //! Takes out of \p residual what gives \p terms in the combined channels.
    void subtract(const cvector& terms, rows& residual);

    //! \p residual, less all that lies along the path's gains.
    void project_out(const rows& residual, rows& orthogonal);

    //! Scales what lies along them by the share \p kept.
    void attenuate(double kept, rows& residual);

    //! Whether the path is missing from a symbol whose residuals have these \p levels.
    bool has_gone(const reals& levels);

    //! Follows a jump of any gain, and says if there was one. A \p spoilt symbol may only seem to
    //! jump because it is cut, so then the symbol before must have shown the jump too.
    bool follow_jump(double time, const reals& levels, bool spoilt);

    /*!
     * Updates the loops, and leaves in \p residual what their estimates do not explain, turned
     * back by the result.
     *
     * \return the turn by which the symbol is ahead of the carrier with which it was read
     */
    cdouble update(double time, double phase, double delay, rows& residual);

private:
    void set_combiners();
    void clear_zero_range(rows& residual);
    void combine(const rows& residual, cvector& out);
    double variance(index n, double level) const;

    index d_symbol_length;
    tracking_loop<double> d_carrier;
    tracking_loop<double> d_timing;
    std::vector<tracking_loop<cdouble>> d_gain_loops;
    std::vector<cdouble> d_gains;
    std::vector<cdouble> d_nominal_gains; // the gains against which the common phase is measured
    std::vector<bool> d_shows_lock;
    double d_presence = 1; // the running mean of the path's power over what it should be
    bool d_may_have_jumped = false;
    double d_time;
    passband_drift d_drift;

    const rows* d_leakage = nullptr;
    reals d_weights;
    reals d_sent_power;
    reals d_powers; // each channel's, in a symbol, at a gain of one
    double d_energy = 0;
    cvector d_taper;
    cvector d_tilt; // the frequency from the band's centre
    cvector d_magnitude;
    rows d_directions; // unit vectors across the channels, one for each subcarrier
    rows d_combiners;

    const cvector* d_x = nullptr;
    rows d_expected;             // L ⊙ x
    reals d_norms;               // its energy under the taper
    std::vector<cdouble> d_fits; // zₙ
    cdouble d_agreement = 0;     // of the fits with the nominal gains
    cdouble d_measured_tilt = 0;
    double d_tilt_variance = 0;
    double d_level = 0;
    cvector d_path;
    cvector d_combined;
    cvector d_product;
    cvector d_terms;
};

} // namespace gr::isac::kernel
