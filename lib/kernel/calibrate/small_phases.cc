// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/small_phases.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Arbitrary phases pass for small ones at most this often.
constexpr double most_chance = 0.003;
// A phase further than this from the line may have been unwrapped the wrong way.
constexpr double furthest_phase = radians(135);
constexpr double most_shared = 0.95; // keeps the count of independent phases finite
// A common phase and a slope must leave so many phases over, or their spread is unknown.
constexpr double least_dof = 2;
// However much they share, the phases count as this many, which leaves one over.
constexpr double fewest_independent = 3;
constexpr double tiny = 1e-12; // keeps the sum of squares above zero

//! How often arbitrary phases come as close to some slope, with \p dof of them left over; an
//! upper bound. \p slopes is the volume that all slopes and common phases fill, in cycles.
double chance(double dof, double slopes, double squares)
{
    // The volume of a ball in that many dimensions, by Stirling's formula.
    const double log_ball =
        dof / 2 * (1 + std::log(2 * pi * squares / dof)) - std::log(pi * dof) / 2;
    return slopes * std::exp(log_ball - dof * std::log(2 * pi));
}

//! \p level is κ with the slope \p nearest taken out. At most \p free of its phases are
//! independent.
axis_fix
small_phase_slope_on_line(const cvector& kappa, const cvector& level, double nearest, double free)
{
    const index elements = count(kappa);
    // Taking out that slope has unwrapped the phases, so least squares can now refine it.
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
    const double shift = slope / (2 * pi) - nearest;

    double squares = tiny;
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
    const double alike = std::max((1 + shared) / (1 - shared), size / free);
    const double independent = std::max(fewest_independent, size / alike);
    const double slopes = independent * std::sqrt((square(independent) - 1) / 12);
    if (std::min(size, free) - 2 < least_dof || largest > furthest_phase ||
        chance(independent - 2, slopes, squares * independent / size) > most_chance) {
        return { shift, std::nullopt };
    }
    const double variance = squares / std::max(size - 3, 1.0) * alike;
    return { shift, std::sqrt(variance / positions) / (2 * pi), slope_source::small_phases };
}

} // namespace

slope_fix small_phase_slope(const cvector& kappa, wave_fitter& fitter)
{
    const manifold& array = fitter.array();
    const wave nearest = fitter.between(kappa, cvector(kappa.size(), 1));
    const cvector level = array.steered(kappa, -nearest.frequency, std::conj(nearest.gamma));
    // The pairs of M transmitters and N receivers have only M + N − 1 phases of their own.
    const index senders = fitter.transmitters();
    const double free = real(senders + array.elements() / senders - 1);
    slope_fix fix;
    if (array.is_line()) {
        fix.axes[0] = small_phase_slope_on_line(kappa, level, nearest.frequency[0], free);
        return fix;
    }
    double live = 0;
    double squares = tiny;
    double largest = 0;
    for (const cfloat value : level) {
        if (std::norm(value) > 0) {
            live += 1;
            squares += square(std::arg(value));
            largest = std::max<double>(largest, std::abs(std::arg(value)));
        }
    }
    const double dof = std::min(live, free) - 1 - array.dimensions();
    double slopes = std::sqrt(real(array.elements()));
    for (int i = 0; i < array.dimensions(); ++i) {
        slopes *= std::sqrt(real(array.elements()) * array.loss(along(i))) / (2 * pi);
    }
    const bool small =
        dof >= least_dof && largest < furthest_phase && chance(dof, slopes, squares) < most_chance;
    for (int i = 0; i < array.dimensions(); ++i) {
        fix.axes[i].shift = -nearest.frequency[i];
        if (small) {
            fix.axes[i].deviation =
                std::sqrt(array.slope_variance(2 * squares / (dof - 1), along(i)));
            fix.axes[i].source = slope_source::small_phases;
        }
    }
    return fix;
}

} // namespace gr::isac::kernel
