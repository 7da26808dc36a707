// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/jitter_canceller.h"

namespace gr::isac::kernel {
namespace {

constexpr index most_groups = 128; // θ is held over each: finer steps cost time and gain little
constexpr index segments = 8;      // q is measured on the differences between their means
constexpr index memory = 64;       // symbols, which give q to 7 %
// One symbol's seven differences pass this many times their noise about once in 10,000.
constexpr double sudden = 6;
// The most probable θ also fits some noise, and leaves less of it than other directions have.
// With a third of q, what is left is within a decibel of the noise wherever θ is near it.
constexpr double whitening = 1.0 / 3;
// Of the noise. Less does not show in a run of a thousand symbols, even if it repeats.
constexpr double negligible = 0.003;

} // namespace

double random_walk::variance() const
{
    const double doubt =
        1 + 4 * std::sqrt(4 / real((segments - 1) * std::max<index>(d_symbols, 1)));
    return d_in_phase > doubt * d_quadrature ? d_in_phase - d_quadrature : 0;
}

// The means of a walk over two neighbouring segments of n samples differ by 2nq/3 in variance.
double random_walk::steps_in_symbol(double noise, bool typical)
{
    std::array<cdouble, segments> products{};
    std::array<double, segments> weights{};
    for (index j = 0; j < segments; ++j) {
        const index first = j * count(d_weights) / segments;
        const index end = (j + 1) * count(d_weights) / segments;
        products.at(j) =
            std::accumulate(d_products.begin() + first, d_products.begin() + end, cdouble(0));
        weights.at(j) = std::accumulate(d_weights.begin() + first, d_weights.begin() + end, 0.0);
    }
    const double unit = 1.5 * segments / real((segments - 1) * count(d_weights) * d_group);
    double in_phase = 0;
    double quadrature = 0;
    double expected = 0;
    for (index j = 1; j < segments; ++j) {
        const cdouble step =
            products.at(j) / weights.at(j) - products.at(j - 1) / weights.at(j - 1);
        in_phase += unit * square(step.real());
        quadrature += unit * square(step.imag());
        expected += unit * noise / 2 * (1 / weights.at(j) + 1 / weights.at(j - 1));
    }
    if (!std::isfinite(in_phase + quadrature + expected)) {
        return 0;
    }
    if (typical) {
        d_symbols = std::min(d_symbols + 1, memory);
        d_in_phase += (in_phase - d_in_phase) / real(d_symbols);
        d_quadrature += (quadrature - d_quadrature) / real(d_symbols);
    }
    const double usual = std::max(quadrature, expected);
    return in_phase > sudden * (usual + variance()) ? in_phase - usual : variance();
}

bool random_walk::remove(
    const cvector& b, double noise, bool typical, cvector& u, cvector& estimate)
{
    d_group = (count(b) + most_groups - 1) / most_groups;
    const index groups = (count(b) + d_group - 1) / d_group;
    d_products.resize(groups);
    d_weights.resize(groups);
    for (index g = 0, i = 0; g < groups; ++g) {
        cfloat product = 0;
        float weight = 0;
        for (const index end = std::min(i + d_group, count(b)); i < end; ++i) {
            product += std::conj(b[i]) * u[i];
            weight += std::norm(b[i]);
        }
        d_products[g] = product;
        d_weights[g] = weight;
    }
    const double steps = steps_in_symbol(noise, typical);
    if (!(steps > 0)) {
        return false;
    }
    // Thomas's algorithm on (diag(weights) + stiffness·DᵀD)·θ = Re(products).
    const double stiffness = noise / (2 * whitening * steps * real(d_group));
    d_pivots.resize(groups);
    d_walk.resize(groups);
    double weight = 0;
    double product = 0;
    for (index g = 0; g < groups; ++g) {
        weight += d_weights[g];
        product += d_products[g].real();
        const double inverse = 1 / (weight + (g + 1 < groups ? stiffness : 0));
        d_pivots[g] = stiffness * inverse;
        d_walk[g] = product * inverse;
        weight *= d_pivots[g];
        product *= d_pivots[g];
    }
    for (index g = groups - 2; g >= 0; --g) {
        d_walk[g] += d_pivots[g] * d_walk[g + 1];
    }
    for (index g = 0, i = 0; g < groups; ++g) {
        for (const index end = std::min(i + d_group, count(b)); i < end; ++i) {
            const cfloat term = static_cast<float>(d_walk[g]) * b[i];
            u[i] -= term;
            estimate[i] += term;
        }
    }
    return true;
}

jitter_canceller::jitter_canceller(index subcarriers)
    : d_size(subcarriers), d_forward(subcarriers, -1), d_back(subcarriers, +1)
{
    for (index i = 0; i < d_size; ++i) {
        d_differentiator.emplace_back(0, -2 * pi * frequency_of(i, d_size));
        d_times.emplace_back(centred(i, d_size));
    }
}

void jitter_canceller::forget()
{
    d_phase.forget();
    d_delay.forget();
}

// Over a full band, a delay's ramp leaves (π·S·drift)² / 36 of the path's power.
bool jitter_canceller::drift_matters(const conditions& now, double energy) const
{
    return square(pi * now.drift) * real(d_size) / 36 * energy > negligible * now.noise;
}

bool jitter_canceller::needed(const conditions& now, double energy) const
{
    return now.look || d_phase.variance() > 0 || d_delay.variance() > 0 ||
           drift_matters(now, energy);
}

// The samples are those of a band that starts at DC, which turns all vectors alike.
void jitter_canceller::to_samples(const cvector& subcarriers, cvector& samples)
{
    simd::scale(subcarriers.data(), static_cast<float>(1 / std::sqrt(d_size)), d_size, d_back.in());
    const cfloat* values = d_back.run();
    samples.assign(values, values + d_size);
}

const cvector&
jitter_canceller::estimate(const cvector& path, const cvector& residual, const conditions& now)
{
    weigh(path, d_differentiator, d_slope);
    to_samples(d_slope, d_slope);
    weigh(d_slope, d_times, d_terms);
    scale(d_terms, now.drift, d_terms);

    if (now.look || d_phase.variance() > 0 || d_delay.variance() > 0) {
        scale(path, cdouble(0, 1), d_signal);
        to_samples(d_signal, d_signal);
        to_samples(residual, d_left);
        add_scaled(d_terms, -1, d_left);
        if (now.look || d_phase.variance() > 0) {
            d_phase.remove(d_signal, now.noise, now.typical, d_left, d_terms);
        }
        if (now.look || d_delay.variance() > 0) {
            d_delay.remove(d_slope, now.noise, now.typical, d_left, d_terms);
        }
    }
    simd::scale(d_terms.data(), static_cast<float>(1 / std::sqrt(d_size)), d_size, d_forward.in());
    std::copy_n(d_forward.run(), d_size, d_terms.begin());
    return d_terms;
}

} // namespace gr::isac::kernel
