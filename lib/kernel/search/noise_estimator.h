// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/dsp/hann_taper.h"
#include "kernel/search/matched_filter.h"

namespace gr::isac::kernel {

/*!
 * The noise power of each element, from the frames under test alone.
 *
 * It is the energy that the known echoes leave. Where the delay spectrum shows that
 * clutter makes up much of that, it is scaled down to the spectrum's median.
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

    //! From each element's energy over so many \p samples, less that of \p snapshot: the
    //! strongest range, as a filter of this \p gain gives it.
    void estimate(const std::vector<double>& energies,
                  double samples,
                  const cvector& snapshot,
                  double gain);

    //! Makes estimate() consult the median of this frame, whatever its quick look says.
    void suspect_clutter() { median_power(); }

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
    index d_loudest = 0;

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
