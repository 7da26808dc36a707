// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/steering_grid.h"
#include "kernel/calibrate/echo.h"
#include "kernel/detect/power_map.h"
#include "kernel/dwell/noise_estimator.h"
#include <gnuradio/isac/kernel/calibration.h>

namespace gr::isac::kernel {

/*!
 * Picks out the ranges of a frame that hold more than noise.
 *
 * A range counts if its power over all elements is too high for noise, which works with
 * any κ̂, or if a beam is, which finds weaker echoes once κ̂ is good. Beams cover all
 * angles until the slope is fixed, and then the sector with a margin, so that a wrong slope
 * cannot hide the evidence against it.
 */
class echo_finder
{
public:
    //! Over the range window, or around \p known only.
    explicit echo_finder(const parameters& params, std::optional<anchor> known = std::nullopt);

    //! Appends to \p found; the caller must then call echo::restore_colour() on each. \p kappa has
    //! ‖κ‖² = N. False if the frame cannot be used.
    bool find(const frame& input, const cvector& kappa, bool slope_fixed, echoes& found);

    //! The window, in cycles a subcarrier.
    const interval& delays() const { return d_profile.delays(); }

    //! What each element holds at one of those delays in the last frame, with noise of unit power.
    void snapshot(double delay_cycles, cvector& out) const;

    //! N0 in the last frame.
    double noise_power() const { return d_noise.mean(); }

    //! Empties \p used, and keeps its memory for later echoes.
    void recycle(echoes& used);

private:
    struct peak {
        double delay_cycles; //!< cycles a subcarrier
        double power;        //!< of the echo, over the noise in one element
        double sidelobe_energy = 0;
    };

    echo_kind kind() const { return d_anchor ? echo_kind::anchor : echo_kind::frame; }
    void aim(const interval& sector, bool slope_fixed);
    void suppress_clutter(const frame& input);
    void add_beam_peaks(const cvector& kappa, double unit);
    void add_peaks(const std::vector<float>& power, double unit, bool coherent);
    double allowed_false_alarms() const;
    double false_alarms(double level, bool coherent) const;
    void drop_sidelobes();
    void find_peaks(const frame& input, const cvector& kappa);
    bool echoes_pass_for_noise() const;

    parameters d_params;
    bool d_anchor;
    range_profile d_profile;
    range_grid d_ranges;
    beam_bank d_beams;
    std::vector<double> d_frequencies;
    power_map d_map;
    std::optional<steering_grid> d_grid; //!< replaces those three off the uniform line
    matched_filter d_filter;
    noise_estimator d_noise;

    const std::vector<float>* d_array_power = nullptr;
    double d_gain = 0;         //!< Σ |weight|² over the subcarriers
    double d_bandwidth = 0;    //!< the variance of the subcarriers' numbers under those weights
    double d_quiet_frames = 0; //!< since the last echo
    std::vector<peak> d_peaks;
    cvector d_snapshot;
    echoes d_recycled;
};

} // namespace gr::isac::kernel
