// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/ici_canceller.h"

namespace gr::isac::kernel {
namespace {

constexpr index segments = 8; // q is measured on the differences between their means
constexpr index memory = 64;  // symbols, which give q to 7 %
// One symbol's seven differences pass this many times their noise about once in 10,000.
constexpr double sudden = 6;
// The most probable θ also fits some noise, and leaves less of it than other directions have.
// With this share of q, what is left is within a decibel of the noise wherever θ is near it.
constexpr double whitening = 0.45;
// Of the noise. Less does not show in a run of a thousand symbols, even if it repeats.
constexpr double negligible = 0.003;
constexpr double deviations = 4; // by which q must stand out from the noise

} // namespace

double random_walk::variance() const
{
    // The ratio of two means of n squared Gaussians has a variance of 4/n.
    const double margin =
        1 + deviations * std::sqrt(4 / real((segments - 1) * std::max<index>(d_symbols, 1)));
    return d_in_phase > margin * d_quadrature ? d_in_phase - d_quadrature : 0;
}

// The means of a walk over two neighbouring segments of n samples differ by 2nq/3 in variance.
double random_walk::steps_in_symbol(const cvector& b, const cvector& u, double noise, bool typical)
{
    const index size = count(b);
    std::array<cdouble, segments> products{};
    std::array<double, segments> weights{};
    for (index j = 0; j < segments; ++j) {
        const index first = j * size / segments;
        const index end = (j + 1) * size / segments;
        products.at(j) = cdouble(simd::inner(&b[first], &u[first], end - first));
        weights.at(j) = simd::energy(&b[first], end - first);
    }
    const double unit = 1.5 * segments / real((segments - 1) * size);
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

// Solves (unit·diag(weights) + DᵀD)·θ = unit·Re(products), where D takes differences. What the
// samples before i and those after it say of θ[i] are worked out side by side, and then added.
void random_walk::smooth(double unit)
{
    constexpr index unscaled_steps = 8; // each multiplies the denominator by a weight plus two
    const index size = count(d_weights);
    d_before.resize(size);
    d_after.resize(size);
    belief forward;
    belief backward;
    const auto pass = [&](belief& known, index i) {
        const double weight = unit * d_weights[i];
        known = { known.weight + weight * known.denominator,
                  known.product + unit * d_products[i].real() * known.denominator,
                  known.weight + (weight + 1) * known.denominator };
    };
    for (index i = 0; i < size; ++i) {
        d_after[size - 1 - i] = backward;
        pass(backward, size - 1 - i);
        const double denominator = forward.denominator;
        pass(forward, i);
        d_before[i] = { forward.weight, forward.product, denominator };
        if (i % unscaled_steps == unscaled_steps - 1) {
            forward = { forward.weight / forward.denominator,
                        forward.product / forward.denominator };
            backward = { backward.weight / backward.denominator,
                         backward.product / backward.denominator };
        }
    }
    d_walk.resize(size);
    for (index i = 0; i < size; ++i) {
        const belief& a = d_before[i];
        const belief& b = d_after[i];
        d_walk[i] = static_cast<float>((a.product * b.denominator + b.product * a.denominator) /
                                       (a.weight * b.denominator + b.weight * a.denominator));
    }
}

bool random_walk::remove(
    const cvector& b, double noise, bool typical, cvector& u, cvector& estimate)
{
    const double steps = steps_in_symbol(b, u, noise, typical);
    if (!(steps > 0)) {
        return false;
    }
    conjugate(b, d_products);
    weigh(d_products, u, d_products);
    d_weights.assign(b.size(), 0);
    add_powers(b, d_weights);
    smooth(2 * whitening * steps / noise);
    weigh(d_walk, b, d_walk);
    add_scaled(d_walk, -1, u);
    add_scaled(d_walk, 1, estimate);
    return true;
}

ici_canceller::ici_canceller(index subcarriers)
    : d_size(subcarriers), d_forward(subcarriers, -1), d_back(subcarriers, +1)
{
    for (index i = 0; i < d_size; ++i) {
        d_differentiator.emplace_back(0, -2 * pi * frequency_of(i, d_size));
        d_times.emplace_back(centred(i, d_size));
    }
}

void ici_canceller::forget()
{
    d_phase.forget();
    d_delay.forget();
}

// Over a full band, a delay's ramp leaves (π·S·drift)² / 36 of the path's power.
bool ici_canceller::drift_matters(const conditions& now, double energy) const
{
    return square(pi * now.drift) * real(d_size) / 36 * energy > negligible * now.noise;
}

bool ici_canceller::needed(const conditions& now, double energy) const
{
    return now.look || d_phase.variance() > 0 || d_delay.variance() > 0 ||
           drift_matters(now, energy);
}

// The samples are those of a band that starts at DC, which turns all vectors alike.
void ici_canceller::to_samples(const cvector& subcarriers, cvector& samples)
{
    simd::scale(subcarriers.data(), static_cast<float>(1 / std::sqrt(d_size)), d_size, d_back.in());
    d_back.run(samples);
}

const cvector&
ici_canceller::estimate(const cvector& path, const cvector& residual, const conditions& now)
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
    d_forward.run(d_terms);
    return d_terms;
}

} // namespace gr::isac::kernel
