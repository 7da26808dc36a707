// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/ici_canceller.h"

namespace gr::isac::kernel {
namespace {

constexpr index segments = 8; // q is measured on the differences between their means
constexpr index memory = 64;  // symbols, which give q to 7 %

// One symbol's seven differences pass this many times their noise about once in 10,000.
constexpr double sudden = 6;

constexpr double balance = 0.67 / 0.117; // W² times q·|b|² over the noise
constexpr index widest = 64;             // W: a walk that needs more is 20 dB under the noise

// W: a wider triangle takes under 2 % of a mover, which moves no angle by 0.3°.
constexpr index widest_restored = 16;

// Of the noise. With data, the first costs 0.1 dB. A loop's ICI repeats, but the second does not
// show in a thousand symbols even so.
constexpr double negligible = 0.025;
constexpr double negligible_in_loop = 0.003;

constexpr double deviations = 4; // by which q must stand out from the noise

} // namespace

random_walk::random_walk(index length) : d_length(length), d_local(2, length + 2 * widest) {}

void random_walk::forget()
{
    d_in_phase = d_quadrature = d_variance = 0;
    d_symbols = 0;
}

// The means of a walk over two neighbouring segments of n samples differ by 2nq/3 in variance.
double random_walk::look(const slab& b, const slab& u, double noise)
{
    std::array<cdouble, segments> products{};
    std::array<double, segments> weights{};
    for (index j = 0; j < segments; ++j) {
        const index first = j * d_length / segments;
        const index end = (j + 1) * d_length / segments;
        for (index k = 0; k < b.rows(); ++k) {
            products.at(j) += cdouble(simd::inner(b[k] + first, u[k] + first, end - first));
            weights.at(j) += simd::energy(b[k] + first, end - first);
        }
    }
    const double unit = 1.5 * segments / real((segments - 1) * d_length);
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
    d_seen.reset();
    if (!std::isfinite(in_phase + quadrature + expected)) {
        return 0;
    }
    d_seen = { in_phase, quadrature };
    const double usual = std::max(quadrature, expected);
    return in_phase > sudden * (usual + d_variance) ? in_phase - usual : d_variance;
}

void random_walk::learn()
{
    if (!d_seen) {
        return;
    }
    const auto [in_phase, quadrature] = *d_seen;
    d_symbols = std::min(d_symbols + 1, memory);
    d_in_phase += (in_phase - d_in_phase) / real(d_symbols);
    d_quadrature += (quadrature - d_quadrature) / real(d_symbols);
    // The ratio of two means of n squared Gaussians has a variance of 4/n.
    const double margin = 1 + deviations * std::sqrt(4 / real((segments - 1) * d_symbols));
    d_variance = d_in_phase > margin * d_quadrature ? d_in_phase - d_quadrature : 0;
}

void random_walk::remove(const slab& b, double steps, double noise, slab& u, slab& estimate)
{
    const simd::walk_job job{ b, u[0], estimate[0], { d_local[0] + widest, d_local[1] + widest } };
    const double power = simd::start_walk(job).imag() / real(d_length);
    // The nearest power of two.
    index reach = 1;
    while (reach < widest && 2 * real(reach * reach) * steps * power < balance * noise) {
        reach *= 2;
    }
    simd::remove_walk(job, reach);
    if (reach <= widest_restored && steps <= d_variance) { // a lone symbol bends no angle
        const float taken = 0.5F / static_cast<float>(reach * b.rows());
        for (index k = 0; k < b.rows(); ++k) {
            simd::scale(u[k], 1 / (1 - taken), d_length, u[k]);
            simd::add_scaled(u[k], -taken, d_length, estimate[k]);
        }
    }
}

ici_canceller::ici_canceller(index rank, index subcarriers, bool repeats)
    : d_rank(rank),
      d_size(subcarriers),
      d_negligible(repeats ? negligible_in_loop : negligible),
      d_forward(subcarriers, -1),
      d_back(subcarriers, +1),
      d_phase(subcarriers),
      d_delay(subcarriers),
      d_rows(row_count, subcarriers),
      d_signal(rank, subcarriers),
      d_slope(rank, subcarriers),
      d_left(rank, subcarriers),
      d_found(rank, subcarriers)
{
    for (index i = 0; i < d_size; ++i) {
        d_rows[differentiator][i] = cfloat(cdouble(0, -2 * pi * frequency_of(i, d_size)));
        d_rows[times][i] = static_cast<float>(centred(i, d_size));
    }
}

void ici_canceller::forget()
{
    d_phase.forget();
    d_delay.forget();
}

// The samples are those of a band that starts at DC, which turns all vectors alike. Both b and u
// are left √S times too large, and the ICI is scaled back once.
bool ici_canceller::estimate(const slab& path,
                             const slab& residual,
                             const conditions& now,
                             slab& terms)
{
    // Over a full band, a delay's ramp leaves (π·S·drift)² / 36 of the path's power.
    const bool drifts =
        square(pi * now.drift) * real(d_size) / 36 * now.energy > d_negligible * now.noise;
    const bool turns = now.look || d_phase.variance() > 0;
    const bool jitters = now.look || d_delay.variance() > 0;
    if (!(drifts || turns || jitters)) {
        return false;
    }
    for (index k = 0; k < d_rank; ++k) {
        if (drifts || jitters) {
            simd::weigh(path[k], d_rows[differentiator], d_size, d_rows[scratch]);
            d_back.run(d_rows[scratch], d_slope[k]);
        }
        if (turns) {
            simd::scale(path[k], cfloat(0, 1), d_size, d_rows[scratch]);
            d_back.run(d_rows[scratch], d_signal[k]);
        }
        if (turns || jitters) {
            d_back.run(residual[k], d_left[k]);
        }
        if (drifts) {
            simd::weigh(d_slope[k], d_rows[times], d_size, d_found[k]);
            simd::scale(d_found[k], static_cast<float>(now.drift), d_size, d_found[k]);
            simd::add_scaled(d_found[k], -1, d_size, d_left[k]);
        } else {
            std::fill_n(d_found[k], d_size, 0);
        }
    }
    const double noise = now.noise * real(d_size);
    const auto remove = [&](random_walk& walk, const slab& b) {
        const double steps = now.look ? walk.look(b, d_left, noise) : walk.variance();
        if (steps > 0) {
            walk.remove(b, steps, noise, d_left, d_found);
        }
    };
    if (turns) {
        remove(d_phase, d_signal);
    }
    if (jitters) {
        remove(d_delay, d_slope);
    }
    for (index k = 0; k < d_rank; ++k) {
        d_forward.run(d_found[k], d_rows[scratch]);
        simd::scale(d_rows[scratch], static_cast<float>(1 / real(d_size)), d_size, terms[k]);
    }
    return true;
}

} // namespace gr::isac::kernel
