// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dwell/whitened_run.h"

#include "kernel/array/line_beams.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// Whitening moves a peak by a part of a cell, so both iterations start close and need few steps.
constexpr int steps = 4;
// A peak is found by parabolas through points this close, where the main lobe is nearly one. The
// vertex of each is trusted up to so many of its spacings away.
constexpr double points_per_cell = 8;
constexpr double furthest_vertex = 2;
// The secant method stops at this share of the furthest move, and bounds its slope to stay stable.
constexpr double settled_share = 1e-4;
constexpr interval plausible_slopes{ 0.2, 5 };
// In an interferer's notch a peak says little of the angle. It is moved no further than this.
constexpr double furthest_move_cells = 0.5;
// A peak in a stronger one's range and Doppler cell must be this many times, in amplitude, what
// subtracting a plane wave leaves of that one.
constexpr double leftover_margin = 3;
constexpr double same_cell = 1;

} // namespace

whitened_run::whitened_run(const parameters& params)
    : d_params(params), d_array(params), d_is_line(line_beams::serves(params))
{
}

void whitened_run::load(const noise_colour& colour,
                        const frame* frames,
                        index length,
                        const array_model& model)
{
    d_colour = &colour;
    d_true_model = model;
    d_kappa = colour.whitened_kappa(model.kappa);
    d_whitener = colour.whitener;
    const auto scale = static_cast<float>(std::sqrt(d_params.elements / energy(d_kappa)));
    for (cvector* values : { &d_kappa, &d_whitener }) {
        for (cfloat& value : *values) {
            value *= scale;
        }
    }
    find_mixing();
    const auto values = static_cast<index>(d_params.frame_length());
    d_y.resize(length * values);
    d_frames.clear();
    for (index m = 0; m < length; ++m) {
        colour.apply(d_whitener, frames[m].y, d_params.subcarriers, &d_y[m * values]);
        d_frames.push_back({ &d_y[m * values], frames[m].x, frames[m].sector_deg });
    }
}

void whitened_run::find_mixing()
{
    const index elements = d_params.elements;
    const auto [kappa, mixing] = d_true_model;
    d_mixing.clear();
    if (d_is_line && mixing == nullptr) {
        return;
    }
    d_true_mixing.assign(elements * elements, 0);
    if (mixing != nullptr) {
        std::copy_n(mixing, d_true_mixing.size(), d_true_mixing.begin());
    }
    for (index n = 0; mixing == nullptr && n < elements; ++n) {
        d_true_mixing[n * (elements + 1)] = kappa[n];
    }
    d_mixing.resize(d_true_mixing.size());
    d_colour->apply(d_whitener, d_true_mixing.data(), elements, d_mixing.data());
}

//! Gives \p row the peak that its echo has before whitening.
void whitened_run::restore_peak(detection& row) const
{
    const index elements = d_params.elements;
    cvector wave(elements);
    cvector response(elements);
    d_array.steer(direction(row.angle_deg, std::isnan(row.elevation_deg) ? 0 : row.elevation_deg),
                  wave.data());
    const auto energy_through = [&](const cvector& mixing) {
        d_colour->apply(mixing, wave.data(), 1, response.data());
        return energy(response);
    };
    row.peak *= energy_through(d_true_mixing) / energy_through(d_mixing);
}

cvector whitened_run::response(double frequency) const
{
    cvector plain(d_kappa.size());
    cvector whitened(d_kappa.size());
    steer(d_true_model.kappa, 1, frequency, count(plain), plain.data());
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
    const double step = 1 / (points_per_cell * real(count(values)));
    for (int i = 0; i < steps; ++i) {
        const double offset = parabola_peak(std::abs(beam(values, near - step)),
                                            std::abs(beam(values, near)),
                                            std::abs(beam(values, near + step)));
        near += step * std::clamp(offset, -furthest_vertex, furthest_vertex);
    }
    return near;
}

// The frequency of the target that the search finds at \p seen, by the secant method.
double whitened_run::true_frequency(double seen) const
{
    const double reach = furthest_move_cells / real(count(d_kappa));
    double frequency = seen;
    double error = apparent(frequency, seen) - seen;
    double slope = 1;
    for (int i = 0; i < steps && std::abs(error) > reach * settled_share; ++i) {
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
        if (!d_mixing.empty()) {
            restore_peak(*row);
            continue;
        }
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
