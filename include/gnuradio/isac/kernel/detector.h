// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/detection.h>
#include <gnuradio/isac/kernel/em_learner.h>
#include <gnuradio/isac/kernel/frame.h>

#include <memory>

namespace gr::isac::kernel {

//! A window that lowers an echo's sidelobes, at the cost of a wider peak and some SNR.
enum class taper {
    none,     //!< sidelobes of −13 dB
    hann,     //!< −31 dB, for 1.8 dB of SNR
    blackman, //!< −58 dB, for 2.4 dB of SNR
};

struct ISAC_API detector_settings {
    double pfa = 0.01;               //!< for each search; 1 reports every peak
    std::optional<double> threshold; //!< the paper's η, which replaces pfa
    int max_targets = 1;
    //! Angles and ranges, ends included. By default, four points a resolution cell.
    std::optional<std::array<int, 2>> grid;
    bool refine = true;          //!< estimate off the grid
    bool posterior_mean = false; //!< average the strongest target's position over the map
    int integrate = 1;           //!< frames processed coherently, which gives Doppler
    bool remove_clutter = false; //!< take out what stays the same over those frames
    int threads = 1;
    taper range_taper = taper::none;   //!< across the subcarriers in use
    taper doppler_taper = taper::none; //!< across the frames integrated
    //! The calibration's misfit_db, which raises the threshold beside a stronger target.
    double misfit_db = 0;

    //! Returns itself, or throws input_error naming the value at fault.
    const detector_settings& checked() const;
};

//! What one search saw, for a display. Powers are in units of the noise's.
struct search_view {
    std::uint64_t frame = 0; //!< the first of the run
    interval sector_deg{};
    interval range_m{};
    int angles = 0; //!< evenly spaced over the sector, ends included
    int ranges = 0; //!< evenly spaced over the range window, ends included
    int dopplers = 0; //!< row i is at i/dopplers − ½ cycles a frame; 0 unless frames are integrated
    std::vector<float> range_angle;   //!< [angles, ranges], at each range's strongest Doppler
    std::vector<float> range_doppler; //!< [dopplers, ranges], the mean over the elements
};

/*!
 * The MAPRT: is the highest point of the angle-delay map higher than noise would make it?
 *
 * For one frame of a uniform line the decision is taken on the grid. For any other array, or with
 * coupling, it is taken at the refined peak. So it is for a run of frames, and there against the
 * clutter's level where that is above the noise. The noise power comes from the frames under test,
 * so results depend neither on the scale of the input nor on how frames are batched.
 *
 * If a peak owes much to leakage or an echo beyond the range window, that is subtracted and the
 * search is made again. The paper's threshold and a Pfa of 1 take the frames as they are.
 *
 * Noise that is unequal or correlated between the channels is measured as the frames go by, and
 * is whitened.
 */
class ISAC_API detector
{
public:
    detector(const parameters& params, const detector_settings& settings);
    ~detector();

    //! The calibration for frames that bring none. All ones at first.
    void set_kappa(const cvector& kappa);

    //! The coupling C of array_geometry, [elements, elements] by rows. Empty, as at first, is none.
    void set_coupling(const cvector& coupling);

    //! Makes the last search of the next detect() leave a view. That costs about one search.
    void request_view();

    //! The view that was asked for, once, as soon as a search has made it.
    std::optional<search_view> take_view();

    /*!
     * Searches each run of `integrate` frames, with the sector and κ of the run's first.
     * A frame that holds NaN, Inf or nothing is left out, and its run is searched without it.
     *
     * \param kappas null, or [frames, elements]
     * \param maps null, or room for a [angles, ranges] map for each run; needs a set grid
     * \return the detections in frame order, strongest first; valid until the next call
     */
    const std::vector<detection>&
    detect(const std::vector<frame>& frames, const cfloat* kappas = nullptr, float* maps = nullptr);

    //! As \p learner's learn() and then detect() with its κ̂, but each frame is projected once.
    //! It sets the learner's run length.
    const std::vector<detection>& learn_and_detect(em_learner& learner, std::vector<frame> frames);

    //! Takes effect from the next frame. The counters go on.
    void configure(const parameters& params, const detector_settings& settings);

    const parameters& params() const;
    const detector_settings& settings() const;
    std::uint64_t frames() const;

    //! Frames left out because they held NaN, Inf or nothing, or too few of their run did not.
    std::uint64_t frames_skipped() const;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::isac::kernel
