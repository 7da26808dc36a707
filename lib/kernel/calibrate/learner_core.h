// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/change_detector.h"
#include "kernel/calibrate/coupling_learner.h"
#include "kernel/calibrate/echo_collector.h"
#include "kernel/calibrate/known_angles.h"
#include "kernel/calibrate/quality.h"
#include "kernel/calibrate/saved_slope.h"
#include "kernel/calibrate/sufficient_statistics.h"

namespace gr::isac::kernel {

//! The EM learner behind em_learner and calibration_monitor. em_learner.h describes the public
//! methods, and model.h the estimator.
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

    //! \p response is for the parameters as they were \p given, of which these are the equivalent.
    void set_direct_path(const cvector& response, const parameters& given);

    //! Keeps the estimate of κ, and its slope until new echoes replace that.
    void configure(const parameters& params, std::optional<anchor> known, int integrate);

    const parameters& params() const { return d_params; }
    std::optional<anchor> known() const { return d_anchor; }
    int integrate() const { return d_integrate; }
    const calibration& result() const { return d_result; }
    learner_state state() const { return d_state; }
    std::uint64_t revision() const { return d_revision; }

    //! The latest echoes of movers, if those count for more than the echoes of single frames.
    echoes leading_movers() const;

private:
    enum class mode {
        acquiring, //!< echoes are kept, and fitted again and again from several starts
        tracking,  //!< each block of echoes is tested, used once and dropped
    };

    // The echoes that wait for the next update.
    void note_new_echoes(index from);
    bool block_is_full(index longest) const;
    void forget_unwhitened(index latest_worth);
    void drop_older_echoes();
    void drop_waiting();

    void start_acquiring();
    void acquire_from_waiting();
    void on_acquiring();
    void acquire(bool no_more_to_come);
    void gather(const cvector& kappa);

    void on_tracking();
    void track(bool may_have_changed, bool at_end);
    void note_change();
    void choose_stride();

    sufficient_statistics no_statistics() const;
    kappa_estimate check_guess();
    bool trusts_angles() const;
    void enter(learner_state state);
    void publish(bool at_end);

    parameters d_params;
    std::optional<anchor> d_anchor;
    int d_integrate = 0;
    double d_memory = 0;
    bool d_learns_coupling = false;
    index d_run_length = 1; //!< of the detector that reads κ̂
    echo_collector d_collector;
    wave_fitter d_fitter;

    mode d_mode = mode::acquiring;
    echoes d_waiting;
    index d_waiting_frames = 0;
    index d_next_fit = 1; //!< in waiting frames, while acquiring
    echoes d_latest_movers;

    // The estimate keeps whatever slope it began with, so that old and new statistics agree.
    sufficient_statistics d_statistics;
    order_finder d_orders;
    change_detector d_changes;
    kappa_estimate d_estimate;
    slope_fix d_fix;

    std::optional<double> d_known_angle_deg;
    known_angles d_known_angles;
    cvector d_direct_path;
    vector3 d_transmitter_m{};
    coupling_learner d_coupling;
    std::optional<saved_slope> d_guess; //!< serves until the echoes refute it or do better
    std::optional<saved_slope> d_saved; //!< gives its slope until the array changes
    learner_state d_state = learner_state::learning;
    calibration d_result;
    std::uint64_t d_revision = 0;
};

} // namespace gr::isac::kernel
