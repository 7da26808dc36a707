// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/clutter_change_test.h"

#include "kernel/calibrate/source.h"
#include "kernel/dsp/simd.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// A range's *distance* is the share of its response that has changed, less this many times what
// noise changes. Under steady_distance, which is 0.01 dB, the range is as it was.
constexpr double noise_margin = 4;
constexpr double steady_distance = 0.003;
// A range that was steady stays a reference for so many blocks, since a jump in the middle of one
// block shows in full only in the next.
constexpr int reference_blocks = 2;
// Some factor for each element explains any change of a single range.
constexpr index fewest_references = 2;
// A common factor explains a range's change if it leaves this many times less of it.
constexpr double explained_ratio = 4;
// The part of that factor which is no slope must be this much, plus so many times its noise.
constexpr double least_beyond_slope = least_jump / 2;
constexpr double beyond_slope_margin = 2;
// A range counts as steady only if its noise could not hide a change of this size.
constexpr double most_hidden_change = 2 * least_jump;
// κ has surely not jumped if the steady ranges outnumber those that moved by this factor.
constexpr index steady_majority = 2;
// In cells. A range that has moved further than this from one block to the next is another one.
constexpr double same_reflector = same_range / 2;
// A range holds one response if its echoes leave less than this share of it, beyond their noise.
constexpr double most_scatter = 0.25;

//! The echoes of one range, each turned to the phase of those before.
struct range_sum {
    cvector sum;
    double echoes = 0;
    double range = 0; //!< their mean, in resolution cells
    double energy = 0;
    double noise = 0;

    void add(const echo& seen)
    {
        const index elements = count(seen.snapshot);
        sum.resize(elements);
        const float phase = std::arg(simd::inner(seen.snapshot.data(), sum.data(), elements));
        simd::add_scaled(seen.snapshot.data(), std::polar(1.0F, phase), elements, sum.data());
        echoes += 1;
        range += (seen.range - range) / echoes;
        energy += simd::energy(seen.snapshot.data(), elements);
        noise += real(elements) * (seen.colour ? seen.colour->power : 1);
    }
};

std::vector<range_sum> by_range(const echoes& block)
{
    std::vector<range_sum> sums;
    for (const echo& each : block) {
        if (each.kind != echo_kind::frame) {
            continue;
        }
        const auto apart = [&](const range_sum& one) { return std::abs(one.range - each.range); };
        const auto nearest = std::min_element(
            sums.begin(), sums.end(), [&](auto& a, auto& b) { return apart(a) < apart(b); });
        const bool known = nearest != sums.end() && apart(*nearest) < same_range;
        (known ? *nearest : sums.emplace_back()).add(each);
    }
    return sums;
}

//! The share of \p a that is no multiple of \p b.
double unlike(const cvector& a, const cvector& b)
{
    const double overlap = std::norm(simd::inner(a.data(), b.data(), count(a)));
    return 1 - overlap / std::max(energy(a) * energy(b), std::numeric_limits<double>::min());
}

struct change {
    cvector before;
    cvector after;
    double noise; //!< of their difference
};

/*!
 * Whether one factor for each element explains most of the change of most of the ranges.
 *
 * That factor must be more than a slope, which turning the array gives too.
 */
bool changed_alike(const std::vector<change>& changes, wave_fitter& fitter)
{
    const index elements = count(changes.front().before);
    cvector factors(elements);
    std::vector<float> weights(elements, std::numeric_limits<float>::min());
    for (const auto& [before, after, noise] : changes) {
        cvector product(elements);
        const auto weight = static_cast<float>(1 / (noise + steady_distance));
        for (index n = 0; n < elements; ++n) {
            product[n] = after[n] * std::conj(before[n]);
            weights[n] += weight * std::norm(before[n]);
        }
        const float phase = std::arg(simd::inner(product.data(), factors.data(), elements));
        simd::add_scaled(product.data(), std::polar(weight, phase), elements, factors.data());
    }
    index explained = 0;
    double beyond_slope = 0;
    double total = 0;
    for (const auto& [before, after, noise] : changes) {
        cvector expected(elements);
        for (index n = 0; n < elements; ++n) {
            expected[n] = before[n] * factors[n] / weights[n];
        }
        if (energy(expected) > 0 &&
            explained_ratio * unlike(after, expected) < unlike(after, before)) {
            ++explained;
            expected = normalised_kappa(expected, static_cast<int>(elements));
            beyond_slope += fitter.distance(expected, before) / (noise + steady_distance);
            total += 1 / (noise + steady_distance);
        }
    }
    return explained >= fewest_references && 2 * explained > count(changes) &&
           beyond_slope > total * least_beyond_slope + beyond_slope_margin;
}

} // namespace

clutter_change_test::verdict clutter_change_test::compare(const echoes& block, wave_fitter& fitter)
{
    std::vector<reflector> seen;
    std::vector<change> changed;
    index references = 0;
    index steady = 0;
    index moved = 0;
    for (const range_sum& each : by_range(block)) {
        const double common = energy(each.sum) / each.echoes;
        const double scatter = std::max(each.energy - common, each.noise);
        reflector& now = seen.emplace_back(
            reflector{ each.range,
                       normalised_kappa(each.sum, static_cast<int>(each.sum.size())),
                       scatter / (each.echoes * common),
                       reference_blocks });
        const auto known =
            std::find_if(d_reflectors.begin(), d_reflectors.end(), [&](const reflector& other) {
                return std::abs(other.range - each.range) < same_reflector;
            });
        if (known == d_reflectors.end()) {
            continue;
        }
        const bool is_reference = known->unsteady_blocks < reference_blocks;
        const double noise = now.noise + known->noise;
        const double distance = unlike(now.response, known->response) - noise_margin * noise;
        if (scatter - each.noise < most_scatter * common) {
            references += is_reference && noise_margin * noise < most_scatter ? 1 : 0;
            if (distance < steady_distance) {
                now.unsteady_blocks = 0;
                steady += is_reference && noise_margin * noise < most_hidden_change ? 1 : 0;
                continue;
            }
            moved += is_reference ? 1 : 0;
            if (is_reference && distance > least_jump) {
                changed.push_back({ known->response, now.response, noise });
            }
        }
        if (is_reference) {
            now = *known;
            ++now.unsteady_blocks;
        }
    }
    d_reflectors = std::move(seen);
    if (count(changed) >= fewest_references && 2 * count(changed) > references &&
        changed_alike(changed, fitter)) {
        return verdict::jumped;
    }
    if (moved >= fewest_references && moved > steady) {
        return verdict::moved;
    }
    return steady > steady_majority * moved ? verdict::steady : verdict::unknown;
}

} // namespace gr::isac::kernel
