// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/slab.h"
#include "kernel/receiver/acquisition/alignment.h"
#include "kernel/receiver/tracking/passband_drift.h"

namespace gr::isac::kernel {

class still_pairs;

//! No clock moves this many samples in a symbol. Samples were dropped.
inline constexpr double slip = 0.3;

/*!
 * Measures the direct path in each symbol, and follows the radio's one carrier and one clock.
 *
 * Channel n holds Lₙ ⊙ x. Matched to the Lₙ, the channels combine into one, in which the path is v
 * and the residual u. With M transmitters the path spans up to M directions across the channels,
 * and v and u have a row for each. A phase error φ adds jφ·v to u, and a delay error δ adds
 * −j2πf·δ·v. Both are fitted under a Hann taper, which keeps distant movers out, with the variances
 *
 *     phase: 1.5·σ² / (2‖v‖²) rad²,    delay: 1.5·σ² / (2‖2πf·v‖²) samples²,
 *
 * where 1.5 is for the taper. The real parts of the same two fits are their loops' witnesses.
 *
 * Each channel's own gain is not followed from symbol to symbol, since that would remove any mover
 * near the path. It is only watched for jumps.
 */
class direct_path
{
public:
    //! What a symbol shows against the delay with which it was read, in samples.
    struct delay_error {
        double value;
        double deviation;
    };

    //! \p time is that of \p where, in symbols.
    direct_path(const parameters& params, index transmitters, const alignment& where, double time);

    //! Of the carrier, in cycles, and in cycles a symbol.
    const tracking_loop& carrier() const { return d_carrier; }
    //! In samples, and in samples a symbol.
    const tracking_loop& timing() const { return d_timing; }
    passband_drift& drift() { return d_drift; }

    //! \p still must outlive this. \p weights [S] are against the noise. \p is_new says that the
    //! leakage has taken up the drift.
    void set_response(const still_pairs& still, const reals& weights, bool is_new);

    //! Lets has_gone() trust only the channels whose path is clear of their noise \p levels.
    void choose_lock_channels(const reals& levels);

    //! The energy of the path in a symbol, in one channel and over all.
    double energy(index channel) const { return d_powers[channel]; }
    double energy() const { return sum(d_powers); }

    //! Takes the path to be as in \p found, with this \p delay, after a gap. Returns each channel's
    //! gain against what it was for the \p leader.
    std::vector<cdouble> realign(const alignment& found, index leader, double time, double delay);

    //! Lets the slow loops start from these mean rates.
    void settle(double carrier_rate, double timing_rate);

    //! Brings the loops' candidates that do not react up to date.
    void hold();

    // The steps for every symbol, in their order.

    /*!
     * Returns the cycles by which the carrier is ahead of \p phase, as its loop will take it.
     *
     * \param x what was sent, as it lies in the window but for the carrier's phase
     * \param turn the factor that \p phase gives the window
     */
    double find(const slab& received, const slab& x, double time, double phase, cdouble turn);

    //! Sets v and u, from an \p x that has its phase. Returns the residual's weighted energy.
    double combine(const slab& residual, const slab& x);

    //! [K, S]: v and u.
    const slab& path() const { return d_path; }
    const slab& combined() const { return d_combined; }

    //! Room for the terms t that are to be taken out of u. Call note_terms() if any are written.
    slab& room_for_terms() { return d_terms; }
    void note_terms() { d_has_terms = true; }

    //! Those terms: K rows, or none.
    simd::row_set terms() const { return d_terms.part(0, d_has_terms ? d_rank : 0); }

    //! [K·N, S]: orthonormal vectors across the channels, along which those terms lie.
    const slab& directions() const { return d_directions; }
    index rank() const { return d_rank; }

    //! Fits phase and delay to u − t. Returns the weighted energy that t takes out of u.
    double measure();
    delay_error delay_off(double level) const;

    //! Whether the path was too weak in find() for a channel that shows lock to have it.
    bool seems_faded() const;

    //! Whether a path that is too weak to judge in one symbol has been missing for some time.
    bool has_faded_away(double level);

    //! Updates the loops, and adds what they have changed to the terms. Returns the further cycles
    //! by which the carrier is ahead of \p phase.
    double update(double time, double phase, double delay, double level);

    //! Adds to the terms, so that only the share \p kept of the amplitude of u − t is left.
    void attenuate(double kept);

    // The steps for a symbol that is looked at more closely.

    //! Takes the terms out of \p residual.
    void subtract_terms(rows& residual) const;

    //! \p residual, less all that lies along the path's gains.
    void project_out(const rows& residual, rows& orthogonal) const;

    //! Fits each channel's own gain to \p residual, and takes it out.
    void fit_gains(const rows& x, rows& residual);

    //! Those gains, less the phase that they share, and the path's energy in each.
    std::vector<cdouble> own_gains() const;
    const reals& gain_weights() const { return d_norms; }

    //! Whether by that fit the path is missing from a channel, or has slipped in it, in a symbol
    //! whose residuals have these \p levels.
    bool has_gone(const reals& levels) const;

    //! The gains, if by that fit one has jumped. A \p spoilt symbol may only seem to jump because
    //! it is cut, so then the symbol before must have shown the jump too.
    std::optional<std::vector<cdouble>> jump(const reals& levels, bool spoilt);

    //! Says that the last symbol gave no cause for that look.
    void note_steady() { d_may_have_jumped = false; }

private:
    //! The rows of d_rows, which are doubled().
    enum row : index {
        weight,
        taper,
        frequency, //!< from the band's centre
        tilt,      //!< not doubled: what a sample's delay does to each subcarrier, to first order
        row_count,
    };

    void set_directions(index subcarrier, double quiet);
    simd::mixture mixture_of(const slab& x, index direction) const
    {
        return { x, d_path_gains[direction * d_transmitters] };
    }
    void subtract_along(index direction, const cfloat* values, rows& residual) const;
    double variance(index n, double level) const;

    index d_subcarriers;
    index d_symbol_length;
    index d_channels;
    index d_transmitters;
    index d_rank; // K
    tracking_loop d_carrier;
    tracking_loop d_timing;
    passband_drift d_drift;
    std::vector<bool> d_shows_lock;
    double d_presence = 1; // the running mean of the path's power over what it should be
    bool d_may_have_jumped = false;

    const still_pairs* d_still = nullptr;
    reals d_powers;
    double d_centre = 0; // of the band, in cycles a sample
    slab d_directions;
    slab d_combiners;
    slab d_path_gains;  // [K·M]: the leakage along each direction
    slab d_still_gains; // the same, with the still echoes
    slab d_rows;

    slab d_path;
    slab d_combined;
    slab d_terms;
    bool d_has_terms = false;
    cdouble d_agreement = 0; // of the symbol with the static channel, in find()
    simd::line_sums d_sums{};
    cdouble d_offset = 0; // (u − t)/v at the symbol's own centre
    cdouble d_tilt = 0;   // its slope over frequency
    double d_spread = 0;  // the weight of that

    reals d_norms;                    // each channel's path's energy under the taper
    std::vector<cdouble> d_fits;      // each channel's gain
    std::vector<delay_error> d_slips; // and its delay, with the deviation at a level of one
};

} // namespace gr::isac::kernel
