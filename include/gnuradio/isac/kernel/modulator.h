// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <memory>

namespace gr::isac::kernel {

class fourier;

//! Between subcarriers and samples, with a unitary transform and subcarrier S/2 at DC.
class ISAC_API modulator
{
public:
    explicit modulator(const parameters& params);
    ~modulator();

    /*!
     * Writes the prefix and the body of one symbol.
     *
     * With \p advance, the waveform is sampled that fraction of a sample later.
     */
    void modulate(const cfloat* x, cfloat* samples, double advance = 0);

    //! The subcarriers of a symbol's \p body, which follows its prefix.
    void demodulate(const cfloat* body, cfloat* x);

    //! The same times √S, and times a weight for each subcarrier.
    void demodulate(const cfloat* body, const cfloat* weights, cfloat* x);

private:
    int d_subcarriers;
    int d_prefix;
    cvector d_unit_weights;
    std::unique_ptr<fourier> d_inverse;
    std::unique_ptr<fourier> d_forward;
};

} // namespace gr::isac::kernel
