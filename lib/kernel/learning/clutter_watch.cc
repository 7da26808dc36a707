// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/clutter_watch.h"

#include "kernel/learning/shape.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

constexpr double steady_distance = 0.003;
constexpr double noise_margin = 4;
// A jump in the middle of one block shows in full in the next.
constexpr int patience = 2;
constexpr index fewest_witnesses = 2;

using before_and_after = std::array<cvector, 2>;

//! Whether one factor for each element explains most of the change of most of the \p pairs.
bool changed_alike(const std::vector<before_and_after>& pairs, wave_fitter& fitter)
{
    const index elements = count(pairs.front()[0]);
    cvector sums;
    std::vector<float> weights(elements, std::numeric_limits<float>::min());
    for (const auto& [before, after] : pairs) {
        cvector product(elements);
        for (index n = 0; n < elements; ++n) {
            product[n] = after[n] * std::conj(before[n]);
            weights[n] += std::norm(before[n]);
        }
        if (!sums.empty()) {
            product = fitter.aligned(product, sums);
            std::transform(sums.begin(), sums.end(), product.begin(), product.begin(), std::plus());
        }
        sums = product;
    }
    const index explained = std::count_if(pairs.begin(), pairs.end(), [&](const auto& pair) {
        cvector expected(elements);
        for (index n = 0; n < elements; ++n) {
            expected[n] = pair[0][n] * sums[n] / weights[n];
        }
        return energy(expected) > 0 &&
               4 * fitter.distance(pair[1],
                                   normalised_kappa(expected, static_cast<int>(elements))) <
                   fitter.distance(pair[1], pair[0]);
    });
    return explained >= fewest_witnesses && 2 * explained > count(pairs);
}

} // namespace

clutter_watch::verdict clutter_watch::compare(const sources& block, wave_fitter& fitter)
{
    std::vector<reflector> seen;
    std::vector<before_and_after> changed;
    index witnesses = 0;
    index steady = 0;
    index moved = 0;
    for (const source& each : block) {
        const auto elements = static_cast<int>(each.sums.size());
        const cvector response = normalised_kappa(each.mean(), elements);
        reflector& now =
            seen.emplace_back(reflector{ each.range, response, each.noise(), patience });
        const auto known =
            std::find_if(d_reflectors.begin(), d_reflectors.end(), [&](const reflector& other) {
                return std::abs(other.range - each.range) < same_range / 2;
            });
        if (known == d_reflectors.end() || each.stillness() < 1) {
            continue;
        }
        const double by_noise = noise_margin * (now.noise + known->noise);
        const double distance = fitter.distance(response, known->response) - by_noise;
        const bool witness = known->unsteady_blocks < patience;
        witnesses += witness ? 1 : 0;
        if (distance < steady_distance) {
            now.unsteady_blocks = 0;
            steady += witness && by_noise < 2 * least_jump ? 1 : 0;
        } else if (witness) {
            ++moved;
            if (distance > least_jump) {
                changed.push_back({ known->response, response });
            }
            now = *known;
            ++now.unsteady_blocks;
        }
    }
    d_reflectors = std::move(seen);
    if (count(changed) >= fewest_witnesses && 2 * count(changed) > witnesses &&
        changed_alike(changed, fitter)) {
        return verdict::jumped;
    }
    if (moved >= fewest_witnesses && moved > steady) {
        return verdict::moved;
    }
    return steady > 2 * moved ? verdict::steady : verdict::unknown;
}

} // namespace gr::isac::kernel
