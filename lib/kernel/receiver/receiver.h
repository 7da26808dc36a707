// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/acquisition/signal_search.h"
#include "kernel/receiver/frame_queue.h"
#include "kernel/receiver/level_meter.h"
#include "kernel/receiver/target_watch.h"
#include "kernel/receiver/tracking/channel_tracker.h"

namespace gr::isac::kernel {

/*!
 * The receiver's state machine. Each receiver_state has one handler, which does one step.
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
 */
class demodulator::impl
{
public:
    impl(const parameters& params, std::unique_ptr<reference> sent, std::optional<double> delay);

    void push(const cfloat* const* channels, index length);
    void push_reference(const cfloat* samples, index length);
    void end_reference() { d_sent->samples().finish(); }
    bool needs_reference() const { return d_waiting_for == step::needs_reference; }
    index room_for_samples() const;
    index room_for_reference() const;

    void pause();
    void resume(std::optional<std::uint64_t> lost);
    void retune(double carrier_hz);

    bool next(cfloat* y, cfloat* x, cfloat* symbols);
    const reception& report() const { return d_report; }

private:
    enum class step { done, needs_samples, needs_reference };

    //! How far the symbols since the last alignment have borne it out.
    enum class proof {
        none,    //!< none has been read
        missing, //!< the path was not in the last, so the next may be cut
        given,
    };

    //! What is known of the samples that went missing since the last symbol with the path.
    enum class gap { none, stated, unstated, far_jump };

    step advance();
    step search();
    step train();
    step read();
    step recover();

    step look_at_given_delay(double delay);
    step collect(std::vector<sent_symbol>& symbols);
    void survey_echoes(const std::vector<sent_symbol>& symbols);
    void take(verdict found, const sent_symbol& sent);
    void rejoin(const alignment& found);
    void settle_doubt(const alignment* found);

    void begin_search(index from);
    void begin_training(alignment where);
    void begin_reading(index from);
    void begin_recovery(index from, index look_from);
    void watch(const alignment& found, double later);
    void count_gap(gap kind);
    step wait(signal_search::outcome outcome);
    index first_needed() const;
    index first_sent_needed() const;

    parameters d_params;
    std::optional<double> d_given_delay;
    std::unique_ptr<reference> d_sent;
    sample_queue d_queue;
    level_meter d_levels;
    signal_search d_search;
    frame_queue d_frames;
    reception d_report; // with the state
    step d_waiting_for = step::needs_samples;
    bool d_paused = false;
    bool d_keeps_samples = false;

    alignment d_where;              // to train on
    std::optional<double> d_direct; // the direct path's delay from zero range, if there is one
    std::unique_ptr<target_watch> d_watch;
    std::unique_ptr<channel_tracker> d_tracker;
    bool d_retuned = false; // the tracker knows another radio, bar its delay

    symbol_finder d_place; // of the next symbol to read
    sent_symbol d_symbol;
    index d_read_from = 0;     // the received sample that reading goes back to after a search
    index d_vouched_until = 0; // the end of the stretch in which the path was last found
    double d_uncounted = 0;    // the samples of far jumps that the queue's numbers leave out
    proof d_proof = proof::none;
    gap d_gap = gap::none;
};

} // namespace gr::isac::kernel
