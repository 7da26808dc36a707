// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/hann_taper.h"
#include "kernel/dsp/simd.h"
#include <gnuradio/isac/kernel/leakage_canceller.h>

namespace gr::isac::kernel {

struct leakage_canceller::state {
    hann_taper taper;
    cvector path;                 // b(delay)
    std::vector<float> positions; // of the subcarriers, in bandwidths from the middle
    std::array<cvector, 2> terms; // the path, and how it changes with its delay
    std::array<cvector, 2> filters;
    std::vector<fit> fits;
};

leakage_canceller::leakage_canceller(const parameters& params, double delay)
{
    const index size = params.checked().subcarriers;
    const cvector row(size, 1);
    d_state = std::make_unique<state>(state{
        hann_taper(size), row, {}, { row, row }, { row, row }, std::vector<fit>(params.elements) });
    steer(row.data(), 1, delay / real(size), size, d_state->path.data());
    for (index s = 0; s < size; ++s) {
        d_state->positions.push_back(static_cast<float>(centred(s, size) / real(size)));
    }
}

leakage_canceller::~leakage_canceller() = default;

const std::vector<leakage_canceller::fit>& leakage_canceller::apply(cfloat* y, const cfloat* x)
{
    auto& [taper, path, positions, terms, filters, fits] = *d_state;
    const index size = count(path);
    const float* hann = taper.over(x);
    simd::weigh(x, path.data(), size, terms[0].data());
    for (index s = 0; s < size; ++s) {
        terms[1][s] = terms[0][s] * positions[s];
        filters[0][s] = std::conj(terms[0][s]) * hann[s];
        filters[1][s] = filters[0][s] * positions[s];
    }
    const double g00 = simd::dot(filters[0].data(), terms[0].data(), size).real();
    const double g01 = simd::dot(filters[0].data(), terms[1].data(), size).real();
    const double g11 = simd::dot(filters[1].data(), terms[1].data(), size).real();
    const double determinant = g00 * g11 - g01 * g01;
    if (!(determinant > 0)) { // nothing was sent
        std::fill(fits.begin(), fits.end(), fit{});
        return fits;
    }
    for (fit& each : fits) {
        const cdouble p0(simd::dot(y, filters[0].data(), size));
        const cdouble p1(simd::dot(y, filters[1].data(), size));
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
