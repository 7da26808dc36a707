// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/tracking/amplifier.h"
#include "kernel/receiver/tracking/channel_jitter.h"
#include "kernel/receiver/tracking/direct_path.h"
#include "kernel/receiver/tracking/ici_canceller.h"
#include "kernel/receiver/tracking/impulse_canceller.h"
#include "kernel/receiver/tracking/iq_balance.h"
#include "kernel/receiver/tracking/noise_floor.h"
#include "kernel/receiver/tracking/ringing_canceller.h"
#include "kernel/receiver/tracking/symbol_cleaner.h"
#include "kernel/receiver/tracking/symbol_reader.h"
#include "kernel/receiver/tracking/tone_canceller.h"

namespace gr::isac::kernel {

//! What reading a symbol has shown of it.
enum class verdict {
    clean,
    trimmed,    //!< clean, without the subcarriers that a narrow burst hit
    blanked,    //!< clean, without the samples that an impulse hit
    hit,        //!< by interference
    invalid,    //!< it holds NaN or Inf
    misaligned, //!< the direct path is not where it was
};

/*!
 * Cleans one symbol after another under one alignment, and learns the radio from what is left.
 *
 * Every symbol takes the same few passes, under a model that stays as it is between refits. The
 * static channel, the tones, the ringing and the inter-carrier interference (ICI) are subtracted,
 * each only if the radio has been seen to have it. What is left drives the loops of carrier and
 * clock. The frame is that residual with the still echoes put back, equalised.
 *
 * Only a symbol that holds more than most is examined further, and only a sample of the symbols
 * adds to the sums from which the model is refitted.
 *
 * A refit leaves the frames as they were, but for the weights of the subcarriers. What would make a
 * step in them, and so a ghost in Doppler, waits for reshape().
 *
 * Delays are in samples. Further parts are in hits.cc, learning.cc, refit.cc and status.cc.
 */
class channel_tracker
{
public:
    //! The symbols that are learned from between refits. It is also the most that training takes.
    static constexpr index refit_interval = 256;

    enum class refit_kind {
        first,   //!< in training, when the residuals still held the unknown still channel
        afresh,  //!< in training, on the same symbols again
        split,   //!< the same, and the leakage is split from the echoes
        settle,  //!< the same after that, when only the loops' own lag could change the split
        running, //!< on new symbols
    };

    struct sending {
        std::vector<reals> power; //!< [M, S]: the mean of |x|² over the first symbols
        index leader;             //!< the transmitter whose path was found
        bool repeats;             //!< whether it is a loop
        index dwell_symbols;      //!< 0 if there are no dwells
    };

    /*!
     * \param params of the receive channels alone
     * \param where the direct path; or zero range, if there is none
     * \param direct the direct path's delay from zero range, in samples, if there is one
     */
    channel_tracker(const parameters& params,
                    const alignment& where,
                    std::optional<double> direct,
                    const sending& sent);
    channel_tracker(const channel_tracker&) = delete;
    channel_tracker& operator=(const channel_tracker&) = delete;

    const alignment& where() const { return d_alignment; }
    symbol_reader& reader() { return d_reader; }
    index transmitters() const { return d_still.transmitters(); }
    direct_path* path() { return d_path ? &*d_path : nullptr; }

    //! The first channel's delay at transmitted sample \p sent.
    double delay_at(index sent) const;

    //! The same for the centre of its passband's response, which is what zero range is.
    double zero_range_at(index sent) const { return delay_at(sent) + d_still[0].lags()[0]; }

    //! The received samples that the symbol from \p sent needs: the first, and one past the last.
    std::array<index, 2> extent(index sent) const;

    //! Goes on after a gap, with the channels as in \p found and the first at this \p delay.
    void realign(const alignment& found, double delay);

    //! The mean power that the still channel leaves on a subcarrier. Nothing is learned.
    double misfit(const sample_queue& queue, const sent_symbol& sent);

    //! Cleans a symbol that is not silent, and learns from it if it is clean.
    verdict read(const sample_queue& queue, const sent_symbol& sent);

    //! Of the symbol that was read last, if it is of use: [N·S] and [M·S].
    void write_frame(cvector& y, cvector& x);

    //! Its samples, as symbol_reader::copy() gives them.
    void write_samples(const sample_queue& queue, cvector& samples) const;

    //! Sets the symbols until the next refit, so that those kept for it are spread over them all.
    void plan(index symbols);

    bool is_due() const { return d_read >= d_planned; }
    void refit(refit_kind kind);

    //! Lets the leakage, the passband and the loops' held values follow what was learned. Call it
    //! between dwells, or after each refit if there are none.
    void reshape();

    //! Fills in what it knows of the radio.
    void report_to(reception& report) const;

    //! The same for what it knows of the symbols that were hit.
    void report_hits(reception& report) const;

private:
    static constexpr index kept_symbols = 16; // kept whole for a refit, which costs more with each

    double time_of(index sent) const { return real(sent) / real(d_params.symbol_length()); }
    const rows& as_radiated(const sent_symbol& sent);
    bool separate(const sample_queue& queue, const sent_symbol& sent);
    void remove_ici(bool look);
    void copy_out(bool whole, residual_symbol& symbol) const;
    void examine();
    verdict align(const sample_queue& queue, const sent_symbol& sent, bool typical);
    noise_floor::judgement judge();
    verdict rescue(const sample_queue& queue, const sent_symbol& sent, bool foreign);
    void note_hit();
    void follow_channels();
    bool is_picked() const;  // to be learned from
    bool is_typical() const; // and to be kept whole
    void learn(const sample_queue& queue, const sent_symbol& sent, bool typical);
    void learn_images(const sample_queue& queue, const sent_symbol& sent);
    void learn_amplifiers(const sent_symbol& sent);

    std::vector<rows> with_echoes(std::vector<residual_symbol> symbols) const;
    void learn_noise_again();
    void change_gains(const std::vector<cdouble>& gains);
    void refit_faults(refit_kind kind);
    void refit_ringing();
    void split();
    bool is_slipping() const;
    bool refit_aliases();
    bool needs_split();
    void measure_offsets();
    void apply_refits(bool split);
    reals usable() const;
    void report_channels(reception& report) const;

    parameters d_params;
    alignment d_alignment;
    std::optional<double> d_direct_delay;
    index d_dwell_symbols;
    index d_leader;
    symbol_reader d_reader;
    still_pairs d_still;
    noise_floor d_noise;
    tone_canceller d_tones;
    ringing_canceller d_ringing;
    std::optional<direct_path> d_path;
    ici_canceller d_ici;
    iq_balance d_iq;
    std::vector<amplifier> d_amplifiers;
    cvector d_in_band; // 1 on the subcarriers in use; distortion beyond them is not followed
    channel_jitter d_jitter;
    impulse_canceller d_impulses;
    symbol_cleaner d_cleaner;

    // The symbol at hand.
    placement d_place;
    std::optional<cvector> d_burst_mask; // 0 on the subcarriers that a narrow burst hit, and else 1
    rows d_radiated;
    cvector d_mirrored;
    double d_energy = 0; // of the residual, weighted, with the ICI
    double d_level = 0;
    bool d_examined = false; // so that the next two are its own
    residual_symbol d_symbol;
    reals d_levels;
    double d_leakage_scale = 1; // of the residual's amplitude along the direct path's gains
    cdouble d_turn = 1;         // the carrier's phase error that the loop found in it

    // Since the last refit.
    index d_passed = 0; // all symbols
    index d_stride = 1; // of which one in so many is learned from
    index d_read = 0;   // those that were
    index d_planned = refit_interval;
    index d_amplifier_wait = 0; // symbols before the amplifiers are learned from again
    index d_amplifier_picks = 0;
    index d_hits_in_a_row = 0;
    std::vector<residual_symbol> d_kept_before;
    std::vector<residual_symbol> d_kept_after;
    std::vector<residual_symbol> d_kept_hits;
    std::vector<bool> d_aliased; // the subcarriers that are left out for it
    bool d_refitted = false;     // since the last reshape()
    bool d_split_due = false;
    index d_split_wait = 0;  // reshapes before the leakage may be split again
    index d_split_pause = 1; // what that wait starts from

    // Since training, of the symbols that interference or a fault has hit.
    index d_hits = 0;
    index d_foreign_hits = 0;
    std::vector<index> d_lone_hits; // [N]: those in which one channel alone was hit

    //! Where the loops stood at some time, and their mean rates up to then.
    struct loop_state {
        double time = 0;         // symbols
        double phase = 0;        // cycles
        double delay = 0;        // samples
        double carrier_rate = 0; // cycles a symbol
        double timing_rate = 0;  // samples a symbol
        double span = 0;         // the symbols that the rates are the mean of
    };
    loop_state d_loop_state;
    std::optional<loop_state> d_first_state; // at the first symbol since the last refit
};

} // namespace gr::isac::kernel
