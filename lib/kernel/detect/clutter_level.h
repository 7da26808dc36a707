// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/dwell/run_weights.h"

namespace gr::isac::kernel {

//! The mean of \p strengths as their median tells it, if that is clearly above \p noise.
//! They amount to so many independent \p samples.
std::optional<level_estimate>
median_above_noise(const std::vector<float>& strengths, double samples, double noise);

/*!
 * How strong the clutter is at an echo's range, angle and Doppler shift.
 *
 * Clutter that is not quite still (leaves, phase noise) spreads about evenly to both sides of
 * zero Doppler, and so do its sidelobes. A target is on one side, however wide it is. So the
 * level is read from the Doppler cells around the echo's mirror image, at minus its shift.
 *
 * The echo and the still part are taken out of the frames' outputs in the echo's beam. In the
 * Doppler spectrum of the rest, each cell is exponential, with the level as its mean. The first of
 * these that applies is the estimate:
 *
 * 1. the mean around the mirror image, if the cells next to zero Doppler show spread clutter;
 * 2. the median around the mirror image, if that is clearly above the noise;
 * 3. the median of all cells, if that is clearly above the noise.
 *
 * It comes with its number of independent samples, from which known_noise_level() keeps the Pfa,
 * as in a cell-averaging CFAR detector.
 */
class clutter_level
{
public:
    explicit clutter_level(index frames);

    //! \p series has each frame's output in the echo's beam. The result is empty if there is only
    //! \p noise, N·N0. Less evidence is needed if the run has \p shown_clutter this fast elsewhere.
    std::optional<level_estimate> at(const point_echo& echo,
                                     const cvector& series,
                                     const run_weights& weights,
                                     double noise,
                                     bool shown_clutter);

private:
    void find_spectrum(const point_echo& echo, const cvector& series, const run_weights& weights);
    void gather(double first, double last);
    double mean() const;

    fourier d_fft;
    std::vector<float> d_spectrum; //!< starts at zero Doppler, towards the mirror image
    std::vector<float> d_bins;     //!< those gathered
};

} // namespace gr::isac::kernel
