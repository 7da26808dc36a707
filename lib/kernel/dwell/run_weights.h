// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/point_echo.h"
#include "kernel/dsp/fft.h"
#include "kernel/dwell/matched_filter.h"
#include <gnuradio/isac/kernel/detector.h>

namespace gr::isac::kernel {

// Removing the mean of two frames would leave only their difference, which tells no Doppler shift.
inline constexpr int fewest_frames_for_clutter = 3;

/*!
 * How much each frame and subcarrier of a run counts, and what follows from that.
 *
 * The search is least squares with the weights u[m]·t[s] of the two tapers, so an echo enters
 * with p[m, s] = u[m]·t[s]·|x[m, s]|². A lost frame has p = 0. Unless the data's magnitude
 * varies, p is the product of a gain for each frame and a spectrum.
 */
class run_weights
{
public:
    run_weights(const parameters& params, const detector_settings& settings);

    //! Finds the frames that can be used, and lays the tapers over them. Unless it is to
    //! \p check_y, it goes by x alone.
    void begin(const frame* frames, bool check_y);

    //! Counts frame \p m, whose tapered x \p filter has just taken.
    void count_frame(index m, const matched_filter& filter);

    //! After the last count_frame().
    void finish();

    index frames() const { return count(d_usable); }
    index usable_frames() const { return d_usable_frames; }
    bool usable(index m) const { return d_usable[m] != 0; }
    double frame_energy(index m) const { return d_frame_energies[m]; }
    bool tapered() const { return d_range_kind != taper::none || d_doppler_kind != taper::none; }
    bool removes_clutter() const { return d_remove_clutter; }

    const std::vector<float>& doppler_taper() const { return d_doppler_taper; }
    const std::vector<float>& range_taper() const { return d_range_taper; }

    //! Σ u·|x|² over the frames, for each subcarrier. Only kept for a run or a taper.
    const std::vector<float>& sent() const { return d_sent; }

    //! Σ p over the frames, scaled to a sum of one. Only kept for a run or a taper.
    const std::vector<float>& spectrum() const { return d_spectrum; }

    //! Σ p over the subcarriers, for each frame, and their sum.
    const std::vector<double>& frame_gains() const { return d_frame_gains; }
    double total_gain() const { return d_total_gain; }

    //! The frame with the highest gain.
    index fullest_frame() const;

    //! What total_gain() would be without the tapers.
    double untapered_gain() const { return tapered() ? d_untapered_gain : d_total_gain; }

    //! The share of p's energy that gain times spectrum does not describe.
    double unevenness() const { return d_unevenness; }

    //! The most that this part of an echo puts in any one cell, as a share of its power.
    double uneven_sidelobes() const { return d_uneven_sidelobes; }

    //! Replaces that bound by a \p share that was measured. Random data stay far under the bound.
    void limit_uneven_sidelobes(double share)
    {
        d_uneven_sidelobes = std::min(d_uneven_sidelobes, share);
    }

    //! The gains at a Doppler shift where the frame gains add up to \p sum, and to
    //! \p tapered_sum when weighed by u once more.
    filter_gains gains(cdouble sum, cdouble tapered_sum) const;

    //! The gains far from zero Doppler.
    filter_gains full_gains() const { return gains(0, 0); }

    //! The relative error that gains().signal may have for \p echo.
    double gain_error(const point_echo& echo) const;

    //! The independent samples of noise in each element, after clutter removal.
    double samples() const { return d_samples; }

    //! How many frames of equal gain these amount to.
    double independent_frames() const { return d_independent_frames; }

    //! The variances of the numbers of subcarriers and frames, as they weigh in the noise.
    double bandwidth() const { return d_bandwidth; }
    double duration() const { return d_duration; }

    //! The highest sidelobe of an echo so many cycles away, as a share of its power.
    double range_sidelobes(double delay) const;
    double doppler_sidelobes(double doppler) const;

private:
    void find_usable(const frame* frames, bool check_y);
    void measure_unevenness(const frame* frames);
    void find_gap_sidelobes();
    double gap_sidelobes(double doppler) const;
    void describe_spectrum();

    index d_elements;
    index d_subcarriers;
    taper d_range_kind;
    taper d_doppler_kind;
    bool d_remove_clutter;

    std::vector<char> d_usable;
    index d_usable_frames = 0;
    std::vector<float> d_doppler_taper;
    std::vector<float> d_range_taper;
    std::vector<float> d_sent;
    std::vector<float> d_spectrum;
    std::vector<double> d_frame_energies; // ‖x‖²
    std::vector<double> d_frame_samples;
    std::vector<float> d_shares;
    std::vector<float> d_inverse_powers;
    fourier d_fft;
    std::vector<float> d_gap_sidelobes; // empty where there are no gaps
    std::vector<double> d_frame_gains;

    index d_subcarriers_used = 0;
    double d_mean_range_taper = 1; // over the subcarriers in use
    double d_range_noise = 1;      // Σ t·spectrum
    double d_untapered_bandwidth = 0;
    double d_untapered_gain = 0;
    double d_total_gain = 0;
    double d_tapered_total = 0; // Σ u·gain
    double d_departure = 0;     // Σ (p − gain·spectrum)² / Σ p over the frames
    double d_unevenness = 0;
    double d_uneven_sidelobes = 0;
    double d_kept = 1; // the share of an echo that the departure leaves after clutter removal

    double d_samples = 0;
    double d_independent_frames = 1;
    double d_bandwidth = 0;
    double d_duration = 0;
};

} // namespace gr::isac::kernel
