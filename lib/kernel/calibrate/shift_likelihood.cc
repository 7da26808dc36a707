// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/shift_likelihood.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// The grid's step is the least deviation that an echo can have. A finer grid costs time.
constexpr index points_per_beamwidth = 128;
constexpr index fewest_points = 2048;

constexpr double outlier_density = 0.003; // ε, which limits what one echo can add
constexpr double full_term = 5.812138;    // that limit, log(1 + 1/ε)
constexpr double reach = 4.5;             // deviations beyond which an edge has no effect

// An interval this many times narrower than the deviation acts as a point, and keeps p above zero.
constexpr double narrowest_ratio = 100;
// In deviations. With a greater half-width, each edge is taken alone, from a table.
constexpr double wide_half_width = 2;

// With the normal density φ and distribution Φ, a blurred edge has the entropy −∫Φ·log Φ = 0.9
// and the Fisher information ∫φ²/Φ = 0.9, in deviations. An interval has two edges.
constexpr double both_edges = 1.8;

// Shifts whose log-likelihood is this far under the peak add nothing to the moments.
constexpr double negligible_log_ratio = 20;
// The stated deviation is at least a tenth of the grid's step.
constexpr double most_curvature = 100;

//! The log-likelihood so many deviations inside one edge of a wide interval.
double edge_term(double inside)
{
    constexpr double resolution = 64; // entries a deviation
    static const auto table = [] {
        std::vector<double> values;
        for (index i = 0; i <= ceil_index(2 * reach * resolution); ++i) {
            values.push_back(
                std::log1p(normal_cdf(real(i) / resolution - reach) / outlier_density));
        }
        return values;
    }();
    return table[floor_index((std::clamp(inside, -reach, reach) + reach) * resolution + 0.5)];
}

//! The same for an interval \p half deviations wide on each side, where max p is \p peak.
double narrow_term(double inside, double half, double peak)
{
    return std::log1p((normal_cdf(inside) - normal_cdf(inside - 2 * half)) /
                      (peak * outlier_density));
}

} // namespace

shift_likelihood::shift_likelihood(index beamwidths)
    : d_log_likelihood(std::max(points_per_beamwidth * beamwidths, fewest_points))
{
}

void shift_likelihood::add(double frequency, double deviation, const interval& truth)
{
    const index size = count(d_log_likelihood);
    const double points = real(size);
    deviation = std::max(deviation, 1 / points);
    const double width = std::max(truth[1] - truth[0], deviation / narrowest_ratio);
    if (width + 2 * reach * deviation >= 1) {
        return; // it rules out no shift
    }
    const double middle = frequency - (truth[0] + truth[1]) / 2;
    const double half = width / (2 * deviation);
    const double peak = 2 * normal_cdf(half) - 1;
    const index first = ceil_index((middle - width / 2 - reach * deviation) * points);
    const index last = floor_index((middle + width / 2 + reach * deviation) * points);
    const auto add_near_edge = [&](index from, index to) {
        for (index i = from, slot = modulo(from, size); i < to;
             ++i, slot = slot + 1 == size ? 0 : slot + 1) {
            const double inside = half - std::abs(real(i) / points - middle) / deviation;
            d_log_likelihood[slot] +=
                half > wide_half_width ? edge_term(inside) : narrow_term(inside, half, peak);
        }
    };
    const index blur = ceil_index(2 * reach * deviation * points);
    const index inner_first = std::min(first + blur, last + 1);
    const index inner_end = std::max(last + 1 - blur, inner_first);
    add_near_edge(first, inner_first);
    add_near_edge(inner_end, last + 1);
    for (index slot = modulo(inner_first, size), left = inner_end - inner_first; left > 0;
         slot = 0) {
        const index length = std::min(left, size - slot);
        std::for_each_n(&d_log_likelihood[slot], length, [](double& value) { value += full_term; });
        left -= length;
    }
    // An interval of no width is a Gaussian, which gives the limits of ½ and 1.
    const double edges = both_edges * deviation / width;
    d_observations += 1;
    d_expected += full_term - std::min(0.5, edges);
    d_information += std::min(1.0, edges) / square(deviation);
    d_widths += width;
}

void shift_likelihood::merge(const shift_likelihood& newer, double kept)
{
    for (index i = 0; i < count(d_log_likelihood); ++i) {
        d_log_likelihood[i] = kept * d_log_likelihood[i] + newer.d_log_likelihood[i];
    }
    d_observations = kept * d_observations + newer.d_observations;
    d_expected = kept * d_expected + newer.d_expected;
    d_information = kept * d_information + newer.d_information;
    d_widths = kept * d_widths + newer.d_widths;
}

double shift_likelihood::agreement(double shift) const
{
    const index size = count(d_log_likelihood);
    const index slot = floor_index((wrapped(shift) + 1) * real(size) + 0.5) % size;
    return d_log_likelihood[slot] / d_expected;
}

shift_likelihood::posterior shift_likelihood::estimate() const
{
    const index size = count(d_log_likelihood);
    const double step = 1 / real(size);
    const auto peak = std::max_element(d_log_likelihood.begin(), d_log_likelihood.end());
    const index best = peak - d_log_likelihood.begin();
    const double all_outliers = std::exp(-*peak); // that case says nothing, and is left out
    double total = 0;
    double first = 0;
    double second = 0;
    for (index i = 0; i < size; ++i) {
        if (d_log_likelihood[i] > *peak - negligible_log_ratio) {
            const double weight = std::exp(d_log_likelihood[i] - *peak) - all_outliers;
            const double offset = wrapped(real(i - best) * step);
            total += weight;
            first += weight * offset;
            second += weight * offset * offset;
        }
    }
    double offset = first / total;
    double variance = second / total - offset * offset;
    if (variance < square(step)) { // too narrow for sums, but then it is a parabola
        const double before = d_log_likelihood[best == 0 ? size - 1 : best - 1];
        const double after = d_log_likelihood[best + 1 == size ? 0 : best + 1];
        offset = step * parabola_peak(before, *peak, after);
        variance = square(step) / std::clamp(2 * *peak - before - after, 1.0, most_curvature);
    }
    // With sharp edges, the gaps between few echoes limit the shift more than noise does.
    const double gap = d_widths / square(d_observations);
    return { real(best) * step + offset,
             std::sqrt(variance),
             *peak / d_expected,
             std::sqrt(1 / d_information + square(gap)) };
}

} // namespace gr::isac::kernel
