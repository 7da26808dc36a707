// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/hann_taper.h"
#include "kernel/dsp/simd.h"
#include <gnuradio/isac/kernel/leakage_canceller.h>

#include <functional>

namespace gr::isac::kernel {

struct leakage_canceller::state {
    using pair = std::array<cvector, 2>; // the path, and how it changes with its delay

    hann_taper taper;
    pair shapes;
    pair tapered_shapes;
    pair terms;
    pair filters;
    std::vector<fit> fits;
};

leakage_canceller::leakage_canceller(const parameters& params, double delay)
{
    const index size = params.checked().subcarriers;
    state::pair shapes;
    for (index s = 0; s < size; ++s) {
        shapes[0].emplace_back(phasor(-delay * real(s) / real(size)));
        shapes[1].push_back(shapes[0][s] * static_cast<float>(centred(s, size) / real(size)));
    }
    d_state = std::make_unique<state>(state{
        hann_taper(size), shapes, shapes, shapes, shapes, std::vector<fit>(params.elements) });
}

leakage_canceller::~leakage_canceller() = default;

const std::vector<leakage_canceller::fit>& leakage_canceller::apply(cfloat* y, const cfloat* x)
{
    auto& [taper, shapes, tapered_shapes, terms, filters, fits] = *d_state;
    const index size = count(shapes[0]);
    const auto band = taper.band();
    const float* hann = taper.over(x);
    for (const int k : { 0, 1 }) {
        if (taper.band() != band) {
            std::transform(shapes[k].begin(),
                           shapes[k].end(),
                           hann,
                           tapered_shapes[k].begin(),
                           std::multiplies());
        }
        simd::weigh(x, shapes[k].data(), size, terms[k].data());
        simd::weigh(x, tapered_shapes[k].data(), size, filters[k].data());
    }
    // Least squares under the taper: g is the Gram matrix of both terms, and p their inner products
    // with a channel.
    const double g00 = simd::inner(filters[0].data(), terms[0].data(), size).real();
    const double g01 = simd::inner(filters[0].data(), terms[1].data(), size).real();
    const double g11 = simd::inner(filters[1].data(), terms[1].data(), size).real();
    const double determinant = g00 * g11 - g01 * g01;
    if (!(determinant > 0)) { // nothing was sent
        std::fill(fits.begin(), fits.end(), fit{});
        return fits;
    }
    for (fit& each : fits) {
        const cdouble p0(simd::inner(filters[0].data(), y, size));
        const cdouble p1(simd::inner(filters[1].data(), y, size));
        const cdouble level = (g11 * p0 - g01 * p1) / determinant;
        const cdouble tilt = (g00 * p1 - g01 * p0) / determinant;
        simd::add_scaled(terms[0].data(), cfloat(-level), size, y);
        simd::add_scaled(terms[1].data(), cfloat(-tilt), size, y);
        const cdouble amplitude = p0 / g00;
        each = { cfloat(amplitude), static_cast<float>(-(tilt / amplitude).imag() / (2 * pi)) };
        y += size;
    }
    return fits;
}

} // namespace gr::isac::kernel
