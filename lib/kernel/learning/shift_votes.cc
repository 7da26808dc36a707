// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/shift_votes.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

constexpr index points_per_cell = 128;
constexpr index fewest_points = 2048;
constexpr double stray = 0.003;        // how likely an echo is to be nowhere near its place
constexpr double reach = 4.5;          // deviations beyond which an edge has no effect
constexpr double full_vote = 5.812138; // log(1 + 1 / stray)

//! The log-likelihood so many deviations inside one edge of a wide interval.
double edge_vote(double inside)
{
    constexpr double resolution = 64;
    static const auto table = [] {
        std::vector<double> values;
        for (index i = 0; i <= ceil_index(2 * reach * resolution); ++i) {
            values.push_back(std::log1p(normal_cdf(real(i) / resolution - reach) / stray));
        }
        return values;
    }();
    return table[floor_index((std::clamp(inside, -reach, reach) + reach) * resolution + 0.5)];
}

//! The same for an interval \p half deviations wide on each side, whose likelihood peaks at \p top.
double narrow_vote(double inside, double half, double top)
{
    return std::log1p((normal_cdf(inside) - normal_cdf(inside - 2 * half)) / (top * stray));
}

} // namespace

shift_votes::shift_votes(index elements)
    : d_log_likelihood(std::max(points_per_cell * elements, fewest_points))
{
}

void shift_votes::add(double frequency, double deviation, const interval& truth)
{
    const index size = count(d_log_likelihood);
    const double points = real(size);
    deviation = std::max(deviation, 1 / points);
    const double width = std::max(truth[1] - truth[0], deviation / 100);
    if (width + 2 * reach * deviation >= 1) {
        return; // it rules out no shift
    }
    const double middle = frequency - (truth[0] + truth[1]) / 2;
    const double half = width / (2 * deviation);
    const double top = 2 * normal_cdf(half) - 1;
    const index first = ceil_index((middle - width / 2 - reach * deviation) * points);
    const index last = floor_index((middle + width / 2 + reach * deviation) * points);
    const auto vote_near_edge = [&](index from, index to) {
        for (index i = from, slot = modulo(from, size); i < to;
             ++i, slot = slot + 1 == size ? 0 : slot + 1) {
            const double inside = half - std::abs(real(i) / points - middle) / deviation;
            d_log_likelihood[slot] += half > 2 ? edge_vote(inside) : narrow_vote(inside, half, top);
        }
    };
    const index blur = ceil_index(2 * reach * deviation * points);
    const index inner_first = std::min(first + blur, last + 1);
    const index inner_end = std::max(last + 1 - blur, inner_first);
    vote_near_edge(first, inner_first);
    vote_near_edge(inner_end, last + 1);
    for (index slot = modulo(inner_first, size), left = inner_end - inner_first; left > 0;
         slot = 0) {
        const index run = std::min(left, size - slot);
        std::for_each_n(&d_log_likelihood[slot], run, [](double& value) { value += full_vote; });
        left -= run;
    }
    // A blurred edge costs 0.9 deviations of width in entropy, and gives as much in
    // Fisher information; an interval of no width is a Gaussian.
    const double edges = 1.8 * deviation / width;
    d_votes += 1;
    d_expected += full_vote - std::min(0.5, edges);
    d_information += std::min(1.0, edges) / square(deviation);
    d_widths += width;
}

void shift_votes::merge(const shift_votes& newer, double kept)
{
    for (index i = 0; i < count(d_log_likelihood); ++i) {
        d_log_likelihood[i] = kept * d_log_likelihood[i] + newer.d_log_likelihood[i];
    }
    d_votes = kept * d_votes + newer.d_votes;
    d_expected = kept * d_expected + newer.d_expected;
    d_information = kept * d_information + newer.d_information;
    d_widths = kept * d_widths + newer.d_widths;
}

double shift_votes::agreement(double shift) const
{
    const index size = count(d_log_likelihood);
    const index slot = floor_index((wrapped(shift) + 1) * real(size) + 0.5) % size;
    return d_log_likelihood[slot] / d_expected;
}

shift_votes::verdict shift_votes::decide() const
{
    const index size = count(d_log_likelihood);
    const double step = 1 / real(size);
    const auto top = std::max_element(d_log_likelihood.begin(), d_log_likelihood.end());
    const index best = top - d_log_likelihood.begin();
    const double all_astray = std::exp(-*top); // left out: then nothing would be known
    double total = 0;
    double first = 0;
    double second = 0;
    for (index i = 0; i < size; ++i) {
        if (d_log_likelihood[i] > *top - 20) {
            const double weight = std::exp(d_log_likelihood[i] - *top) - all_astray;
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
        offset = step * parabola_peak(before, *top, after);
        variance = square(step) / std::clamp(2 * *top - before - after, 1.0, 100.0);
    }
    // With sharp edges, the gaps between few echoes limit the shift more than noise does.
    const double gap = d_widths / square(d_votes);
    return { real(best) * step + offset,
             std::sqrt(variance),
             *top / d_expected,
             std::sqrt(1 / d_information + square(gap)) };
}

} // namespace gr::isac::kernel
