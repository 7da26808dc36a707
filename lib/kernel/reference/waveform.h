// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel {

//! Of the mean power. A fainter subcarrier, such as one in the guard band of a noisy reference, is
//! not inverted in full when Y is divided by x, since it would bring mostly noise.
inline constexpr double faintest_inverted = 0.04;

//! The samples by which an FFT window starts before the \p prefix ends. That keeps it clear of the
//! ringing of cables and filters, and leaves three quarters of the prefix for echoes.
constexpr index window_lead(index prefix) { return prefix / 4; }

//! Sets to zero the trace that rounding leaves on unused subcarriers.
void clear_unused(cvector& x, double mean_power);

//! The looped transmit waveform, cut to its shortest period, as samples and as symbols.
class waveform
{
public:
    //! Throws unless \p samples are whole symbols with the prefix that \p params states.
    waveform(const parameters& params, cvector samples);

    const cvector& samples() const { return d_samples; }
    index period() const { return count(d_samples); }
    index symbols() const { return d_symbols; }

    //! The subcarriers of symbol number \p symbol, which may be negative or past the loop.
    const cfloat* x(index symbol) const { return &d_x[modulo(symbol, d_symbols) * d_subcarriers]; }

private:
    void check_prefix(index prefix) const;
    void shorten();

    index d_subcarriers;
    index d_length;
    index d_symbols = 0;
    cvector d_samples;
    cvector d_x;
};

} // namespace gr::isac::kernel
