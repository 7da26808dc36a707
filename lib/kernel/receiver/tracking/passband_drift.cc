// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/passband_drift.h"
#include "kernel/dsp/hann_taper.h"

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
    d_variances.assign(d_shapes.size(), 1); // those are orthonormal
    if (count(d_shapes) > 1) {
        const double whole = std::inner_product(power.begin(), power.end(), taper.begin(), 0.0);
        double spread = 0;
        for (index s = 0; s < size; ++s) {
            const double frequency = frequency_of(s, size) - centre / whole;
            d_shapes[0][s] = 1;
            d_shapes[1][s] = static_cast<float>(frequency);
            spread += power[s] * taper[s] * square(frequency);
        }
        d_variances[0] = hann_taper::loss / whole;
        d_variances[1] = hann_taper::loss / spread;
    }
    d_loops.assign(d_shapes.size(), {});
    d_values.assign(d_shapes.size(), 0);
    d_factor.assign(size, 1);
    d_running = false;
}

void passband_drift::hold()
{
    for (auto& parts : d_loops) {
        for (tracking_loop& loop : parts) {
            loop.hold();
        }
    }
}

void passband_drift::update(const symbol& seen, cfloat* terms)
{
    // The path has the factor in it, which would otherwise change the loops' gain.
    const simd::row_set& path = seen.path;
    d_errors.assign(d_factor.size(), 0);
    for (index row = 0; row < path.count * path.stride; row += path.stride) {
        for (index s = 0; s < count(d_factor); ++s) {
            d_errors[s] += std::conj(path.first[row + s]) *
                           (seen.residual[row + s] - terms[row + s]) / std::norm(d_factor[s]);
        }
    }
    d_change.assign(d_factor.size(), 0);
    for (index j = 0; j < count(d_shapes) && count(d_shapes) > 1; ++j) {
        const cdouble error = j == 0 ? seen.gain : j == 1 ? seen.tilt : inner(d_duals[j], d_errors);
        const auto follow = [&](tracking_loop& loop, double measured) {
            if (!d_running) {
                loop.start(seen.time, 0, 0);
            }
            return loop.update({ seen.time, measured, 1, {}, d_variances[j] * seen.noise / 2 });
        };
        const cdouble measured = d_values[j] + error;
        const cdouble value(follow(d_loops[j][0], measured.real()),
                            j > 1 ? follow(d_loops[j][1], measured.imag()) : 0);
        add_scaled(d_shapes[j], value - d_values[j], d_change);
        d_values[j] = value;
    }
    d_running = true;
    for (index s = 0; s < count(d_factor); ++s) {
        const cfloat next = d_factor[s] + d_factor[s] * d_change[s];
        const float power = std::norm(next);
        d_factor[s] = power > 1 / widest_change && power < widest_change ? next : d_factor[s];
    }
    for (index row = 0; row < path.count * path.stride; row += path.stride) {
        simd::weigh_onto(d_change.data(), path.first + row, terms + row, path.length, terms + row);
    }
}

} // namespace gr::isac::kernel
