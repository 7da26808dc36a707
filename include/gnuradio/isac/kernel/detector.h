// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/detection.h>
#include <gnuradio/isac/kernel/em_learner.h>
#include <gnuradio/isac/kernel/frame.h>

#include <memory>

namespace gr::isac::kernel {

//! A window that lowers an echo's sidelobes, at the cost of a wider peak and some SNR.
enum class taper {
    none,     //!< Sidelobes of −13 dB.
    hann,     //!< Sidelobes of −31 dB, for 1.8 dB of SNR.
    blackman, //!< Sidelobes of −58 dB, for 2.4 dB of SNR.
};

//! How a detector searches.
struct ISAC_API detector_settings {
    //! The probability that noise alone gives a detection in one search. 1 reports every peak.
    double pfa = 0.01;
    std::optional<double> threshold; //!< The paper's η on detection::peak. It replaces the Pfa.
    int max_targets = 1;             //!< The most detections that one search gives, 1 to 256.
    //! The numbers of angles and of ranges to try, ends included. If absent, there are four points
    //! in a resolution cell.
    std::optional<std::array<int, 2>> grid;
    bool refine = true; //!< Whether to estimate positions between the grid's points.
    //! Whether to give a lone target's position as its posterior mean over the map.
    bool posterior_mean = false;
    int integrate = 1; //!< The frames in a run, 1 to 32768. More than one gives Doppler.
    //! Whether to subtract what stays the same over a run, which needs 3 frames or more.
    bool remove_clutter = false;
    int threads = 1;                   //!< The threads that share the searches, 1 to 256.
    taper range_taper = taper::none;   //!< Across the subcarriers in use.
    taper doppler_taper = taper::none; //!< Across a run, which needs 8 frames or more.
    //! The calibration's misfit, which raises the threshold beside a stronger target.
    double misfit_db = 0;

    //! Throws input_error, which names the value at fault, unless all values are valid.
    //! \return These settings.
    const detector_settings& checked() const;
};

//! What became of a peak in the search of a run.
enum class peak_verdict {
    target,     //!< It passed, and is reported unless there are too many.
    noise,      //!< Once fitted, it is no more than noise or what a stronger target has left.
    sidelobe,   //!< It is the sidelobe of something stronger that is no point echo.
    background, //!< It does not stand out from the spread clutter or the interference around it.
    too_slow,   //!< It is within half a Doppler cell of the clutter that was removed.
};

//! A peak that the search of a run has looked at.
struct judged_peak {
    double angle_deg;     //!< Its azimuth.
    double range_m;       //!< Half its path.
    double doppler;       //!< Its Doppler shift, in cycles a frame.
    double snr_db;        //!< Its height over the noise.
    double background_db; //!< The background that it was compared with, over the noise.
    peak_verdict verdict; //!< What became of it.
};

//! The maps of one search, for a display. They hold power over the noise power, not in decibels.
struct search_view {
    std::uint64_t frame = 0; //!< The number of the search's first frame.
    interval sector_deg{};   //!< The azimuths of the first and the last angle.
    interval range_m{};      //!< The first and the last range, which is half the path.
    int angles = 0;          //!< The number of azimuths, which are evenly spaced.
    int ranges = 0;          //!< The number of ranges, which are evenly spaced.
    //! The number of Doppler rows, or 0 for a single frame. Row i is at i/dopplers − ½ cycles a
    //! frame.
    int dopplers = 0;
    std::vector<float> range_angle;   //!< [angles, ranges], at each range's strongest Doppler.
    std::vector<float> range_doppler; //!< [dopplers, ranges], the mean over the elements.
    //! As range_doppler, but with the point echoes taken out: the noise and the spread clutter.
    std::vector<float> background = {};
    std::vector<judged_peak> peaks = {}; //!< Those of a run that came near the threshold.
};

/*!
 * Detects and locates targets with the MAPRT, which asks whether the highest peak of the matched
 * filter is higher than noise would make it.
 *
 * For one frame of a uniform line the decision is taken on the grid. For any other array, with
 * coupling, or for a run, it is taken at the refined peak. In a run, the point echoes are taken out
 * first, and each is compared with the background that is left around it. The noise power comes
 * from the frames under test, so results depend neither on the scale of the input nor on how frames
 * are batched.
 *
 * If a peak owes much to leakage or to an echo beyond the range window, that is subtracted and the
 * search is made again. With the paper's threshold or a Pfa of 1, nothing is subtracted.
 *
 * Noise that is unequal or correlated between the channels is measured as the frames go by, and
 * is whitened. One element gives range and speed, and NaN for all that needs an angle.
 *
 * If the transmitter stands apart, the maps are those of the monostatic_equivalent(), and locate()
 * places each detection. Several such transmitters are combined into as many beams. Each beam is
 * searched with the receivers' end of κ̂ and with its share of the Pfa.
 */
class ISAC_API detector
{
public:
    //! \param params The array, the waveform and the range window.
    //! \param settings How to search.
    detector(const parameters& params, const detector_settings& settings);
    ~detector();

    //! Sets the calibration for calls of detect() that bring none.
    //! \param kappa κ̂ [N], at any scale. It is all ones at first.
    void set_kappa(const cvector& kappa);

    //! \param coupling C [N, N], or empty for none, as at first.
    void set_coupling(const cvector& coupling);

    //! Makes the last search of the next detect() leave a view. That costs about one search.
    void request_view();

    //! \return The view that was asked for, once, as soon as a search has made it.
    std::optional<search_view> take_view();

    /*!
     * Searches each run, with the sector and the κ̂ of its first frame.
     *
     * A frame that holds NaN, Inf or only zeros is left out, and its run is searched without it.
     *
     * \param frames A whole number of runs.
     * \param kappas Null, or the κ̂ for each frame, [frames, N].
     * \param[out] maps Null, or room for the matched filter's power, [runs, angles, ranges]. It
     *             needs detector_settings::grid.
     * \return The detections by frame, the strongest first. They are valid until the next call.
     */
    const std::vector<detection>&
    detect(const std::vector<frame>& frames, const cfloat* kappas = nullptr, float* maps = nullptr);

    /*!
     * Calls em_learner::learn(), and then detect() with the learner's snapshot for each run. It is
     * faster than the two calls, since each frame's range profile is made once.
     *
     * \param learner Its run length is set to the detector's.
     * \param frames A whole number of runs.
     * \return As detect().
     */
    const std::vector<detection>& learn_and_detect(em_learner& learner, std::vector<frame> frames);

    //! Changes the settings from the next frame on. The frame counts go on.
    //! \param params, settings As for the constructor, with the same N and S.
    void configure(const parameters& params, const detector_settings& settings);

    //! \return The parameters in use.
    const parameters& params() const;

    //! \return The settings in use.
    const detector_settings& settings() const;

    //! \return The number of frames so far, with those that were skipped.
    std::uint64_t frames() const;

    //! \return The number of frames that held NaN, Inf or only zeros, or whose run had too few
    //! good frames to be searched.
    std::uint64_t frames_skipped() const;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::isac::kernel
