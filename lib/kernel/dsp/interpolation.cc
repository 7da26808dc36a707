// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/interpolation.h"

namespace gr::isac::kernel::interpolation {
namespace {

constexpr double reach = real(taps) / 2;
// The kernel is exp(β·(√(1 − z²) − 1)) for |z| ≤ 1, and its spectrum ends at β / (π·taps) cycles a
// sample. That is put just short of the first alias, which begins at 1 − 1 / (2·oversampling).
constexpr double cutoff_over_alias = 0.97;
constexpr double beta = cutoff_over_alias * pi * taps * (1 - 1 / (2 * oversampling));
// Table rows for each sample. A straight line between them is right to about 1e-5.
constexpr index phases = 256;

//! The kernel and its first two derivatives, \p offset samples from its middle.
std::array<double, 3> kernel_at(double offset)
{
    // The derivatives have no bound at the edge, so the root is held once the kernel is < 1e-6.
    constexpr double least_radicand = 1e-2;
    const double z = offset / reach;
    const double root = std::sqrt(std::max(1 - z * z, least_radicand));
    const double value = std::exp(beta * (root - 1));
    const double slope = -beta * z / (root * reach);
    const double curvature = -beta / (root * root * root * reach * reach);
    return { value, value * slope, value * (slope * slope + curvature) };
}

using table = std::vector<simd::tap_weights>;

const std::array<table, 3>& tables()
{
    static const auto orders = [] {
        std::array<table, 3> made;
        for (index order = 0; order < 3; ++order) {
            made[order].resize(phases + 2);
            for (index phase = 0; phase < phases + 2; ++phase) {
                for (index t = 0; t < taps; ++t) {
                    const double offset = real(phase) / phases + reach - 1 - real(t);
                    made[order][phase][t] = static_cast<float>(kernel_at(offset)[order]);
                }
            }
        }
        return made;
    }();
    return orders;
}

} // namespace

simd::tap_weights weights(double position, index order)
{
    const double phase = (position - real(floor_index(position))) * phases;
    const auto below = static_cast<index>(phase);
    const auto fraction = static_cast<float>(phase - real(below));
    const auto* rows = &tables()[order][below];
    simd::tap_weights blended;
    for (index t = 0; t < taps; ++t) {
        blended[t] = rows[0][t] + fraction * (rows[1][t] - rows[0][t]);
    }
    return blended;
}

double emphasis(double frequency)
{
    // The kernel is so smooth that the midpoint rule gives its Fourier transform.
    constexpr index points = 16;
    constexpr double step = reach / points;
    double transform = 0;
    for (index i = 0; i < points; ++i) {
        const double offset = (real(i) + 0.5) * step;
        transform += 2 * step * kernel_at(offset)[0] * std::cos(2 * pi * frequency * offset);
    }
    return 1 / transform;
}

} // namespace gr::isac::kernel::interpolation
