// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dwell/noise_estimator.h"
#include "kernel/dwell/run_weights.h"

namespace gr::isac::kernel {

//! The change of delay from frame to frame of a target at one cycle of Doppler a frame.
//! It is zero where the carrier is not known.
double walk_per_doppler(const parameters& params);

/*!
 * One coherent processing interval: the range profile of each frame, with the clutter removed
 * and the tapers applied. One frame is a run of one.
 *
 * Fitted echoes can be subtracted from the profiles, which then hold the residual.
 */
class coherent_run
{
public:
    coherent_run(const parameters& params, const detector_settings& settings);

    //! False if too few frames can be used. \p frames must outlive their use.
    bool load(const frame* frames);

    const frame* frames() const { return d_frames; }
    const run_weights& weights() const { return d_weights; }
    run_weights& weights() { return d_weights; }

    //! Where the samples lie. Its window has room for the fastest target's walk.
    const range_profile& profile() const { return d_profile; }

    //! For each element, a complex row of profile().length() samples for each frame.
    const matrix& history() const
    {
        return d_weights.frames() == 1 ? d_profile.samples() : d_history;
    }

    //! The frames added up at \p echo's Doppler shift, following its walk to the nearest sample.
    const range_profile& profile_at(const point_echo& echo);

    /*!
     * Adds an echo that has the \p shape of one element's history, times each one's \p response.
     *
     * \p snapshot and \p gain are the output and the gain of its matched filter beforehand.
     */
    void add(const float* shape, const cvector& response, const cvector& snapshot, double gain);

    //! Estimates the noise afresh, leaving out a \p snapshot from a filter of this \p gain.
    const noise_estimator& estimate_noise(const cvector& snapshot, double gain);

    //! The least noise power that single precision can tell from rounding.
    double resolvable_noise() const { return d_noise.resolvable(); }

private:
    bool load_usable(bool check_y);
    void add_to_clutter(const frame& input, index m);
    void finish_clutter();
    bool project_as_they_are();
    bool remove_from_profiles();
    void project_without_clutter();
    void begin_noise();
    frame without_clutter(index m);
    frame tapered(const frame& input, index m);
    bool project(index m, const frame& input);

    index d_elements;
    index d_subcarriers;
    run_weights d_weights;
    range_profile d_profile;
    matched_filter d_filter;
    noise_estimator d_noise;

    const frame* d_frames = nullptr;
    matrix d_history;
    std::vector<double> d_energies;
    volk::vector<cfloat> d_minus_clutter; // for x = 1
    volk::vector<cfloat> d_moving;        // one frame, as without_clutter() leaves it
    volk::vector<cfloat> d_tapered_y;
    cvector d_tapered_x;
    cvector d_row;
    std::vector<float> d_shares;
};

} // namespace gr::isac::kernel
