// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/ofdm/pair_frames.h"
#include "kernel/receiver/acquisition/signal_search.h"
#include "kernel/receiver/drop_detector.h"
#include "kernel/receiver/frame_queue.h"
#include "kernel/receiver/level_meter.h"
#include "kernel/receiver/tracking/channel_tracker.h"

namespace gr::isac::kernel {

/*!
 * The receiver's state machine. Each receiver_state has one handler, which does one step. A handler
 * and the transition into its state are in a file of `states/`.
 *
 *     searching ──found, or a delay is given──→ training ──direct path──→ locked
 *         ↑                                     ↑   │  └────none───→ free_running
 *         └──────── the path did not last ──────│───┘                  │  ↑
 *                                               │             path gone│  │found again
 *                              the channels changed, or a retune       ↓  │
 *                                               └───────────────── recovering
 *
 * Both locked and free_running go to recovering and back. In free_running, the path is a still
 * target, if there is one.
 *
 * Received and transmitted samples are numbered separately, from the start of each stream. A path's
 * delay is the number of a received sample less that of the transmitted one in it. All delays in
 * the receiver are in samples, and carrier offsets in cycles a sample unless stated.
 */
class demodulator::impl
{
public:
    impl(const parameters& params,
         std::unique_ptr<reference> sent,
         std::optional<double> delay,
         const framing& frames);

    void push(const cfloat* const* channels, index length);
    void push_reference(const cfloat* const* streams, index length);
    void end_reference();
    bool needs_reference() const { return d_waiting_for == step::needs_reference; }
    index room_for_samples() const;
    index room_for_reference() const;

    void pause();
    void resume(std::optional<std::uint64_t> lost);
    void retune(double carrier_hz);

    bool next(cfloat* y, cfloat* x, cfloat* symbols, cfloat* slope);
    const frame_grid& grid() const { return d_grid; }
    index channels() const { return d_params.elements; }
    index transmitters() const { return d_sent->transmitters(); }

    //! The most samples that should wait to be read. Either input may have to run ahead by the
    //! reach of a search before the other can follow.
    static constexpr index most_backlog = 2 * signal_search::reach;
    index backlog() const { return d_queue.end() - std::max(first_needed(), d_queue.begin()); }

    //! Makes next() stop before it searches, trains or refits, and leave that to do_slow_work().
    void leave_slow_work() { d_leaves_slow_work = true; }
    bool has_slow_work() const { return d_waiting_for == step::needs_time; }
    void do_slow_work();

    const reception& report() const { return d_report; }

private:
    using outcome = signal_search::outcome;

    //! How a handler's step ended.
    enum class step { done, needs_samples, needs_reference, needs_time };

    //! What the symbols that were read since the last alignment say of it.
    enum class lock_check {
        pending, //!< none has been read
        missed,  //!< the path was not in the last, so the next may have lost its start
        confirmed,
    };

    //! What is known of the samples that went missing since the last symbol with the path.
    enum class gap {
        none,
        stated,   //!< a time stamp gave their number
        unstated, //!< only the path's new delay shows it
        far_jump, //!< a time stamp gave more than frames of zeros can fill
    };

    //! Two delays that differ by less than this round to the same sample.
    static constexpr double same_delay = 0.5;

    bool has_symbol();
    bool next_of_pairs(cfloat* y, cfloat* x, cfloat* slope);
    bool is_reading() const;
    step advance();
    step wait(outcome result);

    // searching
    void begin_search(index from);
    step search();
    step look_at_given_delay(double delay);
    void follow_target(const alignment& found, double path_delay);

    // training
    void begin_training(alignment where);
    step train();
    step collect(std::vector<sent_symbol>& symbols);
    void survey_echoes(const std::vector<sent_symbol>& symbols);

    // locked and free_running
    void begin_reading(index from);
    step read();
    bool begins_dwell(index start);
    bool is_refit_due() const { return d_reshape_due || d_tracker->is_due(); }
    step refit();
    void take(verdict found, const sent_symbol& sent);

    // recovering
    void begin_recovery(index from, index look_from);
    step recover();
    void relock(const alignment& found);
    void check_for_drop(const alignment* found);
    void count_gap(gap kind);

    //! The first received sample, and the first transmitted one, that must be kept.
    index first_needed() const;
    index first_sent_needed() const;

    parameters d_params; // of the receive channels, as if they had one transmitter
    frame_grid d_grid;
    std::optional<double> d_given_delay;
    std::unique_ptr<reference> d_sent;
    sample_queue d_queue;
    level_meter d_levels;
    signal_search d_search;
    frame_queue d_frames;
    frame_sum d_sum;
    std::optional<pair_frames> d_pairs; // in its place, with several transmitters
    reception d_report;                 // it holds the state too
    step d_waiting_for = step::needs_samples;
    bool d_leaves_slow_work = false;
    std::optional<step> d_slow_result; // what that work waits for, until there is more input
    bool d_paused = false;             // no samples follow those in the queue, until resume()
    bool d_keeps_samples = false;      // the caller wants each frame's corrected samples too

    alignment d_alignment;                // to train on
    std::optional<double> d_direct_delay; // from zero range; empty without a direct path
    std::unique_ptr<drop_detector> d_drop_detector;
    std::unique_ptr<channel_tracker> d_tracker;
    bool d_retuned = false; // only the tracker's delay still holds, so it must be trained again

    symbol_finder d_place; // of the next symbol to read
    sent_symbol d_symbol;
    index d_read_from = 0;         // the received sample that reading goes back to after a search
    index d_verified_until = 0;    // the end of the stretch in which the path was last found
    index d_last_heard = 0;        // the transmitted sample at which the last good symbol starts
    double d_uncounted = 0;        // the samples of far jumps that the queue's numbers leave out
    index d_last_frame = -1;       // of the last symbol that was read
    index d_dwell_end = 0;         // the frame that begins the next dwell
    bool d_restarts_dwell = false; // at the next symbol
    bool d_reshape_due = false;
    lock_check d_lock = lock_check::pending;
    gap d_gap = gap::none;
};

} // namespace gr::isac::kernel
