// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/noise/whitened_run.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

constexpr int steps = 4;
// In an interferer's notch a peak says little of the angle. It is moved no further than this.
constexpr double furthest_move_cells = 0.5;
// A peak in a stronger one's range and Doppler cell must be this many times, in amplitude, what
// subtracting a plane wave leaves of that one.
constexpr double leftover_margin = 3;
constexpr double same_cell = 1;

} // namespace

void whitened_run::load(const noise_colour& colour,
                        const parameters& params,
                        const frame* frames,
                        index length,
                        const cfloat* kappa)
{
    d_params = params;
    d_colour = &colour;
    d_true_kappa = kappa;
    d_kappa = colour.whitened_kappa(kappa);
    d_whitener = colour.whitener;
    const auto scale = static_cast<float>(std::sqrt(params.elements / energy(d_kappa)));
    for (cvector* values : { &d_kappa, &d_whitener }) {
        for (cfloat& value : *values) {
            value *= scale;
        }
    }
    const auto values = static_cast<index>(params.frame_length());
    d_y.resize(length * values);
    d_frames.clear();
    for (index m = 0; m < length; ++m) {
        colour.apply(d_whitener, frames[m].y, params.subcarriers, &d_y[m * values]);
        d_frames.push_back({ &d_y[m * values], frames[m].x, frames[m].sector_deg });
    }
}

cvector whitened_run::response(double frequency) const
{
    cvector plain(d_kappa.size());
    cvector whitened(d_kappa.size());
    steer(d_true_kappa, 1, frequency, count(plain), plain.data());
    d_colour->apply(d_whitener, plain.data(), 1, whitened.data());
    return whitened;
}

//! The γ̂ that the search finds for \p values at \p frequency.
cdouble whitened_run::beam(const cvector& values, double frequency) const
{
    const cdouble turn = phasor(frequency);
    cdouble sum = 0;
    for (index n = count(values) - 1; n >= 0; --n) {
        sum = sum * turn + cdouble(std::conj(d_kappa[n]) * values[n]);
    }
    return sum / real(count(values));
}

//! Where, starting from \p near, the search finds the peak of a target at \p frequency.
double whitened_run::apparent(double frequency, double near) const
{
    const cvector values = response(frequency);
    const double step = 1 / (8 * real(count(values)));
    for (int i = 0; i < steps; ++i) {
        const double offset = parabola_peak(std::abs(beam(values, near - step)),
                                            std::abs(beam(values, near)),
                                            std::abs(beam(values, near + step)));
        near += step * std::clamp(offset, -2.0, 2.0);
    }
    return near;
}

// By the secant method.
double whitened_run::true_frequency(double seen) const
{
    constexpr interval plausible_slopes{ 0.2, 5 };
    const double reach = furthest_move_cells / real(count(d_kappa));
    double frequency = seen;
    double error = apparent(frequency, seen) - seen;
    double slope = 1;
    for (int i = 0; i < steps && std::abs(error) > reach * 1e-4; ++i) {
        const double next = std::clamp(frequency - error / slope, seen - reach, seen + reach);
        const double next_error = apparent(next, seen) - seen;
        if (std::abs(next_error) >= std::abs(error)) {
            break;
        }
        slope = std::clamp(
            (next_error - error) / (next - frequency), plausible_slopes[0], plausible_slopes[1]);
        frequency = next;
        error = next_error;
    }
    return frequency;
}

// What subtracting a plane wave leaves of \p strong, in all beams together, bounds its ghosts.
bool whitened_run::is_ghost_of(const detection& weak, const detection& strong) const
{
    const double ranges = (weak.range_m - strong.range_m) / d_params.range_resolution_m();
    const double dopplers = wrapped(weak.doppler - strong.doppler) * real(count(d_frames));
    if (std::abs(ranges) > same_cell || std::abs(dopplers) > same_cell) {
        return false;
    }
    const double frequency = d_params.spatial_frequency(strong.angle_deg);
    const cvector values = response(frequency);
    const double fitted = std::norm(beam(values, frequency));
    const double left = energy(values) / real(count(values)) - fitted;
    return std::norm(weak.gamma) * fitted <
           square(leftover_margin) * std::norm(strong.gamma) * left;
}

void whitened_run::correct(std::vector<detection>& found, index first, bool refined) const
{
    for (auto row = found.begin() + first; row != found.end(); ++row) {
        const auto ghosts = std::remove_if(
            row + 1, found.end(), [&](const detection& weak) { return is_ghost_of(weak, *row); });
        // Ghosts were fitted together with their target, and have taken up what would move it.
        const bool moved = refined && ghosts == found.end();
        found.erase(ghosts, found.end());

        const double seen = d_params.spatial_frequency(row->angle_deg);
        const double frequency = moved ? true_frequency(seen) : seen;
        const cdouble gain = beam(response(frequency), seen);
        row->gamma /= gain;
        row->peak /= std::norm(gain);
        if (moved) {
            const auto [left, right] = d_frames.front().sector_deg;
            row->angle_deg = std::clamp(d_params.angle_deg(frequency), left, right);
            row->x_m = row->range_m * std::cos(radians(row->angle_deg));
            row->y_m = row->range_m * std::sin(radians(row->angle_deg));
        }
    }
}

} // namespace gr::isac::kernel
