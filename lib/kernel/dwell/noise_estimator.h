// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/dsp/hann_taper.h"
#include "kernel/dwell/matched_filter.h"

namespace gr::isac::kernel {

/*!
 * The noise power of each element, from the frames under test alone.
 *
 * There are two estimates. The first is the energy that is left once the strongest range is fitted:
 *
 *     N0[n] = (Σ|y[n, s]|² − |z[n]|² / ‖x‖²) / (samples − 1).
 *
 * It is the more precise, but it counts every other echo as noise. The second is the median of the
 * delay spectrum, summed over the elements. Noise is flat there, and echoes under a Hann taper fill
 * few bins. If the second is clearly the lower, the frame is *cluttered*, and each N0[n] is scaled
 * down by their ratio.
 */
class noise_estimator
{
public:
    noise_estimator(index elements, index subcarriers);

    //! Starts on a frame that \p filter has just projected into \p profile, and that still
    //! holds the share \p kept of its noise.
    void begin(const frame& input,
               const matched_filter& filter,
               const range_profile& profile,
               double kept = 1);

    //! Estimates from each element's energy over so many \p samples. \p snapshot is z, the N
    //! outputs at the strongest range, and \p gain is ‖x‖².
    void estimate(const std::vector<double>& energies,
                  double samples,
                  const cvector& snapshot,
                  double gain);

    //! Makes estimate() consult the median of this frame, whatever its quick look says.
    void suspect_clutter() { median_power(); }

    //! N0, averaged over the elements.
    double mean() const;

    //! The noise power as a beam with weights \p kappa sees it.
    double through(const cfloat* kappa) const;

    //! How many equally noisy elements these amount to.
    double effective_elements() const;

    //! How many independent samples the estimate rests on.
    double samples() const { return d_samples; }

    double resolvable() const { return d_resolvable; }
    bool cluttered() const { return d_cluttered; }

    //! Weights with low sidelobes: a Hann taper over x's inverse.
    const cvector& tapered_weights() const { return d_tapered; }

private:
    void prepare_taper(const cfloat* x, double mean_power);
    void add_spectrum(index element);
    double median_power();

    const cfloat* d_y = nullptr;
    double d_resolvable = 0; // what single precision can still tell from rounding
    index d_strongest = 0;

    hann_taper d_hann;
    cvector d_tapered;
    double d_taper_gain = 0; // from noise power to the mean of a bin
    double d_independent_bins = 0;

    fourier d_fft;
    std::vector<float> d_spectrum;
    std::optional<double> d_median;

    std::vector<double> d_powers;
    double d_samples = 0;
    bool d_cluttered = false;
};

} // namespace gr::isac::kernel
