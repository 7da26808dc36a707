// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/small_phases.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Arbitrary phases pass for small ones at most this often.
constexpr double most_chance = 0.003;
// A phase further than this from the line may have been unwrapped the wrong way.
constexpr double furthest_phase = radians(135);
constexpr double most_shared = 0.95; // keeps the count of independent phases finite

//! How often \p size arbitrary phases come as close to some line; an upper bound.
double chance(double size, double squares)
{
    const double spare = size - 2;
    const double positions = size * (size * size - 1) / 12;
    // The volume of a ball in the spare dimensions, by Stirling's formula.
    const double log_ball =
        spare / 2 * (1 + std::log(2 * pi * squares / spare)) - std::log(pi * spare) / 2;
    return std::sqrt(size * positions) * std::exp(log_ball - spare * std::log(2 * pi));
}

} // namespace

flattening flatten(const cvector& kappa, wave_fitter& fitter)
{
    const index elements = count(kappa);
    const wave nearest = fitter.fit(kappa, cvector(elements, 1));
    const cvector level = tilted(kappa, -nearest.frequency, std::conj(nearest.gamma));

    // That choice unwraps the phases; least squares then fits the line better than it does.
    std::vector<std::array<double, 2>> points;
    std::array<double, 2> mean{};
    for (index n = 0; n < elements; ++n) {
        if (std::norm(kappa[n]) > 0) {
            points.push_back({ real(n), std::arg(level[n]) });
            mean = { mean[0] + real(n), mean[1] + points.back()[1] };
        }
    }
    const double size = real(count(points));
    double positions = 0;
    double products = 0;
    for (auto& [position, phase] : points) {
        position -= mean[0] / size;
        phase -= mean[1] / size;
        positions += position * position;
        products += position * phase;
    }
    const double slope = positions > 0 ? products / positions : 0;
    const double shift = slope / (2 * pi) - nearest.frequency;

    double squares = 1e-12;
    double neighbours = 0;
    double largest = 0;
    double previous = 0;
    for (const auto& [position, phase] : points) {
        const double left = phase - slope * position;
        squares += left * left;
        neighbours += left * previous;
        largest = std::max(largest, std::abs(left));
        previous = left;
    }
    // Neighbours that share their errors, as on one chip, amount to fewer elements.
    const double shared = std::clamp(neighbours / squares - 1 / std::sqrt(size), 0.0, most_shared);
    const double independent = std::max(3.0, size * (1 - shared) / (1 + shared));
    if (size < 4 || largest > furthest_phase ||
        chance(independent, squares * independent / size) > most_chance) {
        return { shift, std::nullopt };
    }
    const double variance = squares / std::max(size - 3, 1.0) * (1 + shared) / (1 - shared);
    return { shift, std::sqrt(variance / positions) / (2 * pi) };
}

} // namespace gr::isac::kernel
