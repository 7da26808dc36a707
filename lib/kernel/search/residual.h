// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/search/beam_bank.h"
#include "kernel/search/noise_estimator.h"

namespace gr::isac::kernel {

//! A point target's echo: γ·(κ ⊙ a)·(b ⊙ x)ᵀ, turning by `doppler` cycles a frame.
struct point_echo {
    map_point point;
    double doppler = 0;
    double gain = 0; //!< ‖x‖² over the frames, less what clutter removal takes

    //! Its energy in the frames, times N.
    double strength() const { return point.power() / gain; }
};

//! What is left of a run of frames, in a range window, as echoes are taken out of it.
class residual
{
public:
    residual(const parameters& params, index frames, bool remove_clutter);

    //! False if a frame is not finite or holds nothing. \p frames must outlive their use.
    bool load(const frame* frames);

    //! The frames added up at \p doppler. It replaces the profile returned before.
    const range_profile& at(double doppler);
    const range_profile& profile() const { return d_profile; }
    double gain(double doppler) const;

    void subtract(const point_echo& echo, const cfloat* kappa) { add(echo, kappa, -1); }
    void restore(const point_echo& echo, const cfloat* kappa) { add(echo, kappa, 1); }

    //! The Doppler shifts to search, equally spaced.
    const std::vector<double>& dopplers() const { return d_dopplers; }
    double doppler_step() const;

    //! The Doppler shift near \p echo's that fits best at its angle and range.
    double best_doppler(const point_echo& echo, const cfloat* kappa);

    //! Estimates the noise afresh, leaving out all that lies at the range of \p strongest.
    void estimate_noise(const point_echo& strongest);
    const noise_estimator& noise() const { return d_noise; }

    //! The variance of the numbers of the subcarriers in use.
    double bandwidth() const { return d_bandwidth; }

private:
    const frame* without_clutter(const frame* frames);
    void add(const point_echo& echo, const cfloat* kappa, double sign);
    void add_to_each_frame(const point_echo& echo);
    double clutter_notch() const;

    index d_elements;
    index d_subcarriers;
    index d_count;
    bool d_remove_clutter;
    std::vector<double> d_dopplers;

    range_profile d_profile;
    matched_filter d_filter;
    noise_estimator d_noise;
    const frame* d_frames = nullptr;
    double d_gain = 0;
    double d_samples = 0;
    double d_bandwidth = 0;
    std::vector<double> d_energies;

    matrix d_history; // a profile for each frame, where there are several
    matrix d_turns;
    matrix d_turned;
    std::vector<float> d_sent; // Σ|x|² over the frames, for each subcarrier
    cvector d_still;
    cvector d_moving;
    std::vector<frame> d_moving_frames;

    cvector d_response;
    cvector d_row;
    cvector d_snapshot;
    std::vector<cdouble> d_series;
};

} // namespace gr::isac::kernel
