// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/dsp/hann_taper.h"
#include "kernel/ofdm/waveform.h"
#include <gnuradio/isac/kernel/modulator.h>

namespace gr::isac::kernel {

//! A copy of the waveform that stays the same from symbol to symbol.
struct steady_path {
    double delay;  //!< samples before the waveform's first symbol, within one period
    bool swapped;  //!< I and Q are exchanged
    double power;  //!< of its amplitude, relative to x
    double snr;    //!< in one symbol
    cdouble gamma; //!< its amplitude at DC, which a shift in time leaves as it is
};

//! Finds the earliest strong path in a stretch of one channel.
class path_finder
{
public:
    path_finder(const parameters& params, const waveform& sent);

    //! The most samples that find() looks at.
    index stretch() const { return d_stretch; }

    std::optional<steady_path> find(const cfloat* samples, index length);

private:
    struct match {
        index delay;
        double contrast;
    };

    match correlate();
    void demodulate(index delay);
    cdouble response(const cfloat* channel, double delay) const;
    double earliest_peak() const;
    double climb(double delay) const;

    const waveform& d_sent;
    index d_subcarriers;
    index d_prefix;
    index d_stretch;
    modulator d_modulator;
    hann_taper d_taper;
    fourier d_forward;
    fourier d_inverse;
    cvector d_reference;
    std::vector<float> d_powers;

    cvector d_samples;
    std::vector<cvector> d_channels; // tapered Y/x of each symbol, summing to the amplitude
    cvector d_mean;
    double d_noise = 0; // of the amplitude in one symbol
};

//! Exchanges I and Q.
inline cfloat swap_iq(cfloat value) { return { value.imag(), value.real() }; }

} // namespace gr::isac::kernel
