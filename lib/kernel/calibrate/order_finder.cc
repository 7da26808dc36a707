// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/order_finder.h"

#include "kernel/calibrate/multistart.h"

#include <algorithm>
#include <numeric>

namespace gr::isac::kernel {
namespace {

constexpr double suspicious_misfit = 0.02; // two neighbours of 64 swapped leave 0.06
constexpr index fewest_directions = 5;     // some order fits fewer by chance
constexpr double clearly_better = 4;       // the best of many orders gains a little by chance
constexpr index most_elements = 96;        // the search takes N³ times the directions
// The search is repeated once the directions have grown by this factor.
constexpr double search_growth = 1.5;

// Three channels are evenly spaced along the line if z[a]·z[c]·conj(z[b])² has the same phase
// from every direction, whatever κ. This is the length of that phasor's mean, as [a, b, c].
std::vector<float> evenness(const echoes& seen, index elements)
{
    cvector sums(elements * elements * elements);
    cvector phases(elements);
    for (const echo& each : seen) {
        for (index n = 0; n < elements; ++n) {
            phases[n] = std::polar(1.0F, std::arg(each.snapshot[n]));
        }
        for (index pair = 0; pair < elements * elements; ++pair) {
            const cfloat middle = std::conj(phases[pair % elements]);
            const cfloat factor = phases[pair / elements] * middle * middle;
            for (index c = 0; c < elements; ++c) {
                sums[pair * elements + c] += factor * phases[c];
            }
        }
    }
    std::vector<float> lengths;
    for (const cfloat sum : sums) {
        lengths.push_back(std::sqrt(std::norm(sum)));
    }
    return lengths;
}

// Each pair of channels starts a line, which grows by the channel that continues it best.
std::vector<int> straightest_order(const echoes& seen, int elements)
{
    const std::vector<float> even = evenness(seen, elements);
    std::vector<int> best;
    double highest = -1;
    for (int pair = 0; pair < elements * elements; ++pair) {
        std::vector<int> order(elements);
        std::iota(order.begin(), order.end(), 0);
        if (pair / elements == pair % elements) {
            continue;
        }
        std::swap(order[0], order[pair / elements]);
        std::iter_swap(order.begin() + 1, std::find(order.begin(), order.end(), pair % elements));
        double total = 0;
        for (auto next = order.begin() + 2; next != order.end(); ++next) {
            const float* scores = &even[(index{ next[-2] } * elements + next[-1]) * elements];
            std::iter_swap(next, std::max_element(next, order.end(), [&](int a, int b) {
                               return scores[a] < scores[b];
                           }));
            total += scores[*next];
            if (total + real((order.end() - next - 1) * count(seen)) <= highest) {
                break;
            }
        }
        if (total > highest) {
            highest = total;
            best = std::move(order);
        }
    }
    // A line fits as well from its other end. The way nearer to the present order is the likelier.
    double trend = 0;
    for (index n = 0; n < elements; ++n) {
        trend += centred(n, elements) * best[n];
    }
    if (trend < 0) {
        std::reverse(best.begin(), best.end());
    }
    return best;
}

double misfit_of(const echoes& seen, wave_fitter& fitter)
{
    const cvector kappa = multistart_em(seen, cvector(seen.front().snapshot.size(), 1), fitter);
    double total = 0;
    for (const echo& each : seen) {
        total += fitter.fit(each, kappa).misfit / each.energy;
    }
    return total;
}

} // namespace

void order_finder::add(const echo& seen, const wave& fitted)
{
    if (seen.kind == echo_kind::anchor) {
        return;
    }
    const index direction = modulo(floor_index(fitted.frequency[0] * directions), directions);
    echo& kept = d_kept[kind_index(seen.kind)][direction];
    if (seen.energy > kept.energy) {
        kept = seen;
    }
}

const std::vector<int>& order_finder::find(const kappa_estimate& estimate, wave_fitter& fitter)
{
    const index elements = count(estimate.kappa);
    if (estimate.misfit < suspicious_misfit || elements < 3 || elements > most_elements ||
        !fitter.array().is_line()) {
        d_order.clear();
        d_searched = 0;
        return d_order;
    }
    const echoes& kept = d_kept[kind_index(estimate.kind)];
    const auto filled = [](const echo& each) { return each.energy > 0; };
    const index found = std::count_if(kept.begin(), kept.end(), filled);
    if (found < std::max(fewest_directions, floor_index(search_growth * real(d_searched)))) {
        return d_order;
    }
    d_searched = found;
    echoes seen;
    std::copy_if(kept.begin(), kept.end(), std::back_inserter(seen), filled);
    for (index i = 0; i < found; ++i) { // each is a source of its own, with its noise as it is
        seen[i].range = 2 * same_range * real(i);
        seen[i].restore_colour(nullptr);
    }
    d_order = straightest_order(seen, static_cast<int>(elements));
    echoes reordered = seen;
    for (index i = 0; i < found; ++i) {
        for (index n = 0; n < elements; ++n) {
            reordered[i].snapshot[n] = seen[i].snapshot[d_order[n]];
        }
    }
    if (std::is_sorted(d_order.begin(), d_order.end()) ||
        clearly_better * misfit_of(reordered, fitter) > misfit_of(seen, fitter)) {
        d_order.clear();
    }
    return d_order;
}

} // namespace gr::isac::kernel
