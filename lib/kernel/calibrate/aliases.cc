// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/aliases.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// A step is an alias if it changes the array gain by less than 0.1 dB.
constexpr double least_match = 0.98;
// In cosines: from one side of a sphere to the far side of another that touches it.
constexpr double longest_step = 4;
// The cycles by which the longest step turns a baseline of one wavelength.
constexpr int most_turns = 4;

//! The shortest steps from element 0 to others that span the array.
std::vector<spatial> baselines(const manifold& array)
{
    constexpr double least_sine = 0.3; // within 17° of the others, it is a poor new axis
    std::vector<spatial> all;
    for (const spatial& q : array.offsets()) {
        all.push_back(q - array.offsets().front());
    }
    std::stable_sort(all.begin(), all.end(), [](const spatial& a, const spatial& b) {
        return a.length() < b.length();
    });
    std::vector<spatial> chosen;
    std::vector<spatial> units;
    for (const spatial& each : all) {
        spatial rest = each;
        for (const spatial& unit : units) {
            rest = rest - dot(rest, unit) * unit;
        }
        if (rest.length() > least_sine * each.length()) {
            chosen.push_back(each);
            units.push_back(1 / rest.length() * rest);
        }
    }
    return chosen;
}

} // namespace

// An alias turns every baseline by whole cycles. So each choice of whole cycles on the shortest
// baselines gives a candidate, which is then tested on all elements.
aliases::aliases(const manifold& array)
{
    const std::vector<spatial> basis = baselines(array);
    const int axes = array.dimensions();
    if (!array.closed() || count(basis) != axes) {
        return;
    }
    std::array<spatial, 3> products{};
    for (const spatial& each : basis) {
        for (int i = 0; i < axes; ++i) {
            products[i] = products[i] + each[i] * each;
        }
    }
    constexpr int choices = 2 * most_turns + 1;
    for (int code = 0; code < choices * choices * (axes == 3 ? choices : 1); ++code) {
        spatial turns;
        for (int i = 0, left = code; i < axes; ++i, left /= choices) {
            turns = turns + (left % choices - most_turns) * basis[i];
        }
        const spatial f = solved(products, turns, axes);
        const spatial step = 1 / array.scale(0) * f;
        if (step.length() == 0 || step.length() > longest_step) {
            continue;
        }
        cdouble sum = 0;
        for (const spatial& q : array.offsets()) {
            sum += phasor(dot(q, f));
        }
        if (std::norm(sum) > least_match * square(real(array.elements()))) {
            d_steps.push_back(step);
        }
    }
}

spatial aliases::nearest(const spatial& u, double radius) const
{
    if (!any()) {
        return u;
    }
    spatial best = u;
    double least = std::numeric_limits<double>::infinity();
    for (const spatial& step : d_steps) {
        if (const double off = std::abs((u + step).length() - radius); off < least) {
            least = off;
            best = u + step;
        }
    }
    return best;
}

} // namespace gr::isac::kernel
