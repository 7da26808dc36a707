// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/learning/clutter_watch.h"
#include "kernel/learning/coupling_learner.h"
#include "kernel/learning/echo_source.h"
#include "kernel/learning/evidence.h"
#include "kernel/learning/known_angles.h"

namespace gr::isac::kernel {

//! The EM learner's states and steps, for em_learner and calibration_monitor. See model.h.
class learner_core
{
public:
    learner_core(const parameters& params, double memory, std::optional<anchor> known);

    void learn(const frame& input);
    void finish();
    void reset(const std::optional<calibration>& guess);

    void set_memory(double memory);
    void set_run_length(index frames) { d_run_length = frames; }
    void set_known_angle(std::optional<double> angle_deg);
    void set_coupling(bool learned);

    //! The shape stays; the slope stays too, until new evidence replaces it.
    void configure(const parameters& params, std::optional<anchor> known, int integrate);

    const parameters& params() const { return d_params; }
    std::optional<anchor> known() const { return d_anchor; }
    int integrate() const { return d_integrate; }
    const calibration& result() const { return d_result; }
    std::uint64_t revision() const { return d_revision; }

    //! The latest echoes of movers, if those count for more than the echoes of single frames.
    echoes leading_movers() const;

private:
    enum class phase {
        acquiring, //!< echoes are kept, and fitted again and again from several starts
        tracking,  //!< each block of echoes is tested, used once and dropped
    };

    //! What a block of echoes says about the shape.
    enum class finding {
        agrees,
        suspicious, //!< it speaks of a jump, and another block must confirm that
        jumped,
        jumped_earlier, //!< it confirms such a suspicion
        knows_better,   //!< the array is as it was, but the shape was wrong
    };

    //! A κ whose slope is vouched for.
    struct reference {
        shape then;
        slope_fix fix; //!< its shifts are not used
    };

    void forget_unwhitened(index latest_worth);
    void note_new_echoes(index from);
    void start_acquiring();
    void acquire(bool last, bool no_more_to_come);
    void track(bool may_have_changed, bool at_end);
    bool shape_jumped(const shape_sums& block, const shape& told);
    finding examine(const evidence& block);
    void drop_older_echoes();
    void acquire_from_waiting();
    void note_change();
    void drop_waiting();
    void choose_stride();
    evidence no_evidence() const;
    void gather(const cvector& kappa);
    shape check_guess();
    std::optional<slope_fix> saved_fix(const shape& best);
    void publish(bool at_end);

    parameters d_params;
    std::optional<anchor> d_anchor;
    int d_integrate = 0;
    double d_memory = 0;
    bool d_learns_coupling = false;
    index d_run_length = 1; //!< of the detector that reads κ̂
    echo_source d_source;
    wave_fitter d_fitter;

    phase d_phase = phase::acquiring;
    echoes d_waiting;
    index d_waiting_frames = 0;
    index d_next_fit = 1;
    echoes d_latest_movers;

    // The shape keeps whatever slope it began with, so that old and new evidence agree.
    evidence d_evidence;
    order_finder d_orders;
    clutter_watch d_clutter;
    bool d_clutter_moved = false;       //!< in any block since movers last agreed
    bool d_clutter_steady = true;       //!< in all of those
    std::optional<echo_kind> d_suspect; //!< of the echoes that last spoke of a jump
    shape d_shape;
    slope_fix d_fix;

    std::optional<double> d_known_angle_deg;
    known_angles d_known_angles;
    coupling_learner d_coupling;
    std::optional<reference> d_guess; //!< serves until the echoes refute it or do better
    std::optional<reference> d_saved; //!< gives its slope until the array changes
    calibration d_result;
    std::uint64_t d_revision = 0;
};

} // namespace gr::isac::kernel
