// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/coupling_terms.h"

#include <algorithm>
#include <tuple>

namespace gr::isac::kernel {
namespace {

// Dipoles half a wavelength apart couple by about this, and it falls with their distance.
constexpr double usual_coupling = 0.3;
// The pairs at one distance differ by about this, until the echoes say otherwise.
constexpr double usual_difference = 0.05;
// These keep the fit to a fraction of a second. All pairs of twelve elements have their own term.
constexpr index most_distances = 24;
constexpr index most_pairs = 132;
// In wavelengths. Distances within same_distance share a term, and the groups are widened until
// most_distances of them span wanted_reach.
constexpr double same_distance = 0.02;
constexpr double wanted_reach = 2;

struct pair {
    double distance;
    index row;
    index column;
};

} // namespace

coupling_terms::coupling_terms(index elements)
    : rows(elements), variances(elements, 1), first_pair(elements)
{
}

coupling_terms::coupling_terms(const std::vector<vector3>& positions, index receivers)
    : coupling_terms(count(positions))
{
    std::vector<pair> pairs;
    for (index n = 0; n < count(positions); ++n) {
        for (index m = 0; m < count(positions); ++m) {
            const auto& [a, b] = std::tie(positions[n], positions[m]);
            if (m != n) {
                pairs.push_back({ std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]), n, m });
            }
        }
    }
    std::stable_sort(pairs.begin(), pairs.end(), [](const pair& a, const pair& b) {
        return a.distance < b.distance;
    });
    const double reach = std::min(wanted_reach, pairs.back().distance - pairs.front().distance);
    const double width = std::max(same_distance, reach / most_distances);
    // The coupling between receivers, and that between transmitters, have terms of their own.
    std::array<double, 2> limits{ -1, -1 };
    std::array<index, 2> terms{};
    for (const auto& [distance, row, column] : pairs) {
        const std::size_t end = row / receivers == column / receivers ? 0 : 1;
        if (end == 1 && row % receivers != column % receivers) {
            continue;
        }
        if (distance > limits[end]) {
            if (count(variances) == count(positions) + most_distances) {
                break;
            }
            limits[end] = distance + width;
            terms[end] = count(variances);
            variances.push_back(square(usual_coupling / std::max(1.0, 2 * distance)));
        }
        rows[row].push_back({ column, terms[end] });
    }
    first_pair = count(variances);
    pairs.resize(std::min(most_pairs, count(pairs)));
    for (const pair& each : pairs) {
        rows[each.row].push_back({ each.column, count(variances) });
        variances.push_back(square(usual_difference));
    }
}

} // namespace gr::isac::kernel
