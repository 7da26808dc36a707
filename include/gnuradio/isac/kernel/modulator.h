// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <memory>

namespace gr::isac::kernel {

class fourier;

//! Converts between subcarriers and samples, with a unitary FFT and subcarrier S/2 at DC.
class ISAC_API modulator
{
public:
    //! \param params The waveform.
    explicit modulator(const parameters& params);
    ~modulator();

    //! Makes the samples of one symbol.
    //! \param x The subcarriers, [S].
    //! \param[out] samples Room for [symbol length]: the cyclic prefix, and then the body.
    //! \param advance The fraction of a sample by which the waveform is sampled later.
    void modulate(const cfloat* x, cfloat* samples, double advance = 0);

    //! Finds the subcarriers of one symbol.
    //! \param body The samples after the cyclic prefix, [S].
    //! \param[out] x Room for [S].
    void demodulate(const cfloat* body, cfloat* x);

    //! Finds the subcarriers of one symbol, and weights them.
    //! \param body The samples after the cyclic prefix, [S].
    //! \param weights A factor for each subcarrier, [S]. Weights of 1/√S give the unitary FFT.
    //! \param[out] x Room for [S].
    void demodulate(const cfloat* body, const cfloat* weights, cfloat* x);

private:
    int d_subcarriers;
    int d_prefix;
    cvector d_unit_weights;
    std::unique_ptr<fourier> d_inverse;
    std::unique_ptr<fourier> d_forward;
};

} // namespace gr::isac::kernel
