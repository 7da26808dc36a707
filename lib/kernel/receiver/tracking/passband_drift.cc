// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/passband_drift.h"

namespace gr::isac::kernel {
namespace {

constexpr index highest_degree = 10;        // fits an eight-tap resampler to −70 dB
constexpr index subcarriers_per_degree = 4; // with fewer, the polynomials would fit much noise
// The factor may raise or lower a subcarrier's power by this at most. An alias that changes it by
// more has made it useless anyway.
constexpr float widest_change = 16;

} // namespace

void passband_drift::restart(const reals& power, const reals& taper)
{
    const index size = count(power);
    const auto [first, last] = band_of(power);
    const index degrees = std::min(highest_degree, (last - first) / subcarriers_per_degree) + 1;
    rows polynomials(std::max<index>(degrees, 0), cvector(size));
    cvector weights(size);
    cvector tapered(size);
    double centre = 0;
    for (index s = first; s <= last && degrees > 1; ++s) {
        const reals values = legendre(real(2 * s - first - last) / real(last - first), degrees - 1);
        for (index j = 0; j < degrees; ++j) {
            polynomials[j][s] = static_cast<float>(values[j]);
        }
        weights[s] = static_cast<float>(power[s]);
        tapered[s] = static_cast<float>(power[s] * taper[s]);
        centre += power[s] * taper[s] * frequency_of(s, size);
    }
    basis plain;
    basis elsewhere;
    for (index j = 0; j < degrees && plain.extend(polynomials[j], weights); ++j) {
        if (j < 2) {
            elsewhere.extend(polynomials[j], tapered);
        }
    }
    d_duals = plain.vectors;
    d_shapes = plain.vectors;
    for (cvector& shape : d_shapes) {
        elsewhere.remove_from(shape);
    }
    if (count(d_shapes) > 1) {
        centre /= std::inner_product(power.begin(), power.end(), taper.begin(), 0.0);
        for (index s = 0; s < size; ++s) {
            d_shapes[1][s] = static_cast<float>(frequency_of(s, size) - centre);
        }
    }
    d_loops.assign(d_shapes.size(), {});
    d_values.assign(d_shapes.size(), 0);
    d_factor.assign(size, 1);
    d_running = false;
}

const cvector&
passband_drift::update(double time, const cvector& product, double tilt, double noise)
{
    // The path has the factor in it, which would otherwise change the loops' gain.
    d_errors.resize(product.size());
    for (index s = 0; s < count(product); ++s) {
        d_errors[s] = product[s] / std::norm(d_factor[s]);
    }
    d_excess.assign(d_factor.size(), 0);
    d_change.assign(d_factor.size(), 0);
    for (index j = 1; j < count(d_shapes); ++j) {
        if (!d_running) {
            d_loops[j].start(time, 0, 0);
        }
        const cdouble error = j == 1 ? tilt : inner(d_duals[j], d_errors);
        const cdouble value = d_loops[j].update(time, d_values[j] + error);
        add_scaled(d_shapes[j], value - d_values[j], d_change);
        const cdouble left = d_values[j] + error - value;
        if (const cdouble excess = left - limited_to_noise(left, noise); j > 1 && excess != 0.0) {
            add_scaled(d_shapes[j], excess, d_excess);
        }
        d_tilt_taken = j == 1 ? (value - d_values[j]).real() : d_tilt_taken;
        d_values[j] = value;
    }
    d_running = true;
    for (index s = 0; s < count(d_factor); ++s) {
        const cfloat next = d_factor[s] + d_factor[s] * d_change[s];
        const float power = std::norm(next);
        d_factor[s] = power > 1 / widest_change && power < widest_change ? next : d_factor[s];
    }
    add_scaled(d_change, 1, d_excess);
    return d_excess;
}

} // namespace gr::isac::kernel
