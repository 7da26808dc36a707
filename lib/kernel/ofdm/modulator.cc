// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/fft.h"
#include "kernel/dsp/simd.h"
#include <gnuradio/isac/kernel/modulator.h>

#include <algorithm>

namespace gr::isac::kernel {

modulator::modulator(const parameters& params)
    : d_subcarriers(params.checked().subcarriers),
      d_prefix(params.prefix_length()),
      d_unit_weights(d_subcarriers, static_cast<float>(1 / std::sqrt(d_subcarriers))),
      d_inverse(std::make_unique<fourier>(d_subcarriers, +1)),
      d_forward(std::make_unique<fourier>(d_subcarriers, -1))
{
}

modulator::~modulator() = default;

void modulator::modulate(const cfloat* x, cfloat* samples, double advance)
{
    const index below = d_subcarriers / 2;
    const index above = d_subcarriers - below;
    const double scale = 1 / std::sqrt(d_subcarriers);
    const double turn = advance / d_subcarriers;
    steer(x + below, scale, -turn, above, d_inverse->in());
    steer(x, scale * phasor(-turn * real(below)), -turn, below, d_inverse->in() + above);
    const cfloat* body = d_inverse->run();
    std::copy_n(body + d_subcarriers - d_prefix, d_prefix, samples);
    std::copy_n(body, d_subcarriers, samples + d_prefix);
}

void modulator::demodulate(const cfloat* body, cfloat* x)
{
    demodulate(body, d_unit_weights.data(), x);
}

void modulator::demodulate(const cfloat* body, const cfloat* weights, cfloat* x)
{
    const index below = d_subcarriers / 2;
    const index above = d_subcarriers - below;
    std::copy_n(body, d_subcarriers, d_forward->in());
    const cfloat* bins = d_forward->run();
    simd::weigh(bins + above, weights, below, x);
    simd::weigh(bins, weights + below, above, x + below);
}

} // namespace gr::isac::kernel
