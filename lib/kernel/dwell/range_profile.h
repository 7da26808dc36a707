// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/dsp/simd.h"

namespace gr::isac::kernel {

//! A copy of one frame's profile under its matched filter. Empty until one is kept.
struct projection {
    double first_delay = 0; //!< cycles a subcarrier
    std::vector<float> samples;
    std::vector<double> energies;
};

/*!
 * A frame reduced to what a range window can see, whatever κ and the sector.
 *
 * For each element it holds enough samples to give, at any delay ν in the window,
 * z(ν) = Σ y[s]·w[s]·exp(+j·2π·s·ν), with s counted from the middle subcarrier. A narrow
 * window takes a low-rank product, and a wide one an FFT.
 */
class range_profile
{
public:
    //! \p delays is the window, in cycles a subcarrier.
    range_profile(index elements, index subcarriers, const interval& delays);

    //! Sets the S values w, and returns their moments. conj(x) makes the matched filter. A zero
    //! leaves its subcarrier out of energies() too.
    simd::moments set_weights(const cfloat* weights);

    //! \p upcoming is a frame to fetch from memory meanwhile; by default, what follows \p y.
    void project(const cfloat* y, const cfloat* upcoming = nullptr);

    //! The same, but copied from \p shared if that has these delays, and into it if it is empty.
    void project(const cfloat* y, projection& shared);

    //! z(delay) for every element.
    void snapshot(double delay, cvector& out) const;

    //! Where \p delay lies among the samples, of which there are rate() to a cycle.
    double position(double delay) const { return (delay - d_first_delay) * rate(); }
    double rate() const { return real(d_fft.size()); }
    index length() const { return d_length; }
    const interval& delays() const { return d_delays; }

    //! A complex row for each element.
    const matrix& samples() const { return d_samples; }
    matrix& samples() { return d_samples; }

    //! Σ|y|² over the used subcarriers of each element, as last projected.
    const std::vector<double>& energies() const { return d_energies; }

private:
    void prepare_product();
    void project_by_product(const cfloat* y, const cfloat* later);
    void project_by_fft(const cfloat* y);

    index d_subcarriers;
    interval d_delays;
    fourier d_fft;
    index d_length;
    double d_first_delay;
    bool d_narrow;

    matrix d_mixer;    // moves the window to where the transform expects it
    cvector d_twiddle; // refers the FFT's phases to the middle subcarrier
    matrix d_cosines;
    matrix d_sines;

    matrix d_weights;
    matrix d_sums;
    matrix d_differences;
    matrix d_even;
    matrix d_odd;
    matrix d_samples;
    std::vector<double> d_energies;
};

} // namespace gr::isac::kernel
