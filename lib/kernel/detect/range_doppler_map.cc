// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/range_doppler_map.h"

#include "kernel/array/false_alarm.h"
#include "kernel/array/peak_shape.h"
#include "kernel/detect/echo_fitter.h"

namespace gr::isac::kernel {

range_doppler_map::range_doppler_map(const coherent_run& run, const parameters& params)
    : d_run(run),
      d_elements(params.elements),
      d_cells(run, params),
      d_fft(d_cells.dopplers(), -1),
      d_scales(d_cells.dopplers()),
      d_all_rows(d_cells.dopplers()),
      d_some_rows(d_cells.dopplers()),
      d_strengths(d_cells.strips() * d_cells.dopplers(), vector_width),
      d_maxima(d_strengths.rows())
{
    std::iota(d_all_rows.begin(), d_all_rows.end(), 0);
}

void range_doppler_map::steering_for(const bearing& from, cvector& out) const
{
    out.resize(d_elements);
    d_beams->respond(from, 1, out.data());
}

void range_doppler_map::find_scales()
{
    const run_weights& weights = d_run.weights();
    const filter_gains full = weights.full_gains();
    if (!weights.removes_clutter()) {
        std::fill(d_scales.begin(), d_scales.end(), static_cast<float>(1 / full.noise));
        return;
    }
    // Sums relative to the total stay well within single precision.
    const double total = weights.total_gain();
    const auto transformed = [&](bool tapered) {
        for (index m = 0; m < weights.frames(); ++m) {
            const double taper = tapered ? weights.doppler_taper()[m] : 1;
            d_fft.in()[m] = static_cast<float>(weights.frame_gains()[m] * taper / total);
        }
        return d_fft.run();
    };
    const cfloat* sums = transformed(false);
    d_sums.assign(sums, sums + d_fft.size());
    const cfloat* tapered_sums = weights.tapered() ? transformed(true) : sums;
    constexpr double rounding = 1e-9; // a bin on the notch's edge is searched
    const double notch = clutter_notch(weights) * real(d_fft.size()) - rounding;
    for (index bin = 0; bin < d_fft.size(); ++bin) {
        const filter_gains gains =
            weights.gains(total * cdouble(d_sums[bin]), total * cdouble(tapered_sums[bin]));
        const bool sought = real(std::min(bin, d_fft.size() - bin)) >= notch &&
                            gains.signal >= least_gain_kept * full.signal;
        d_scales[d_cells.row(bin, 0)] = sought ? static_cast<float>(1 / gains.noise) : 0;
    }
}

void range_doppler_map::scan(index strip, const simd::row_list& rows)
{
    const matrix& values = d_cells.values();
    const index first = strip * d_cells.dopplers();
    d_beams->scan({ values[0] + first * simd::strip_row,
                    values.columns(),
                    d_scales.data(),
                    rows,
                    d_strengths[first],
                    &d_maxima[first] });
}

void range_doppler_map::compute(const cfloat* kappa, array_beams& beams)
{
    d_kappa = kappa;
    d_beams = &beams;
    find_scales();
    d_cells.compute(d_run);
    for (index strip = 0; strip < d_cells.strips(); ++strip) {
        scan(strip, { d_all_rows.data(), count(d_all_rows) });
    }
    find_highest();
}

void range_doppler_map::add(const float* shape, const cvector& amplitudes, double faintest)
{
    const index bins = d_cells.dopplers();
    d_shape_cells.reshape(d_strengths.rows(), simd::strip_row);
    d_cells.transform(shape, d_shape_cells[0]);

    const auto least = static_cast<float>(faintest / (real(d_elements) * energy(amplitudes)));
    for (index strip = 0; strip < d_cells.strips(); ++strip) {
        const float* own = d_shape_cells[strip * bins];
        const simd::row_list rows{ d_some_rows.data(),
                                   simd::rows_over(
                                       own, d_scales.data(), bins, least, d_some_rows.data()) };
        for (index n = 0; n < d_elements; ++n) {
            simd::add_listed(
                own, amplitudes[n], rows, d_cells.values()[n] + strip * bins * simd::strip_row);
        }
        scan(strip, rows);
    }
    find_highest();
}

double range_doppler_map::highest_difference(const float* history, const float* shape)
{
    d_difference.reshape(1, 2 * d_run.profile().length() * d_run.weights().frames());
    std::transform(history, history + d_difference.columns(), shape, d_difference[0], std::minus());
    d_shape_cells.reshape(d_strengths.rows(), simd::strip_row);
    d_cells.transform(d_difference[0], d_shape_cells[0]);
    float highest = 0;
    for (index row = 0; row < d_shape_cells.rows(); ++row) {
        const float* values = d_shape_cells[row];
#pragma omp simd reduction(max : highest)
        for (index i = 0; i < vector_width; ++i) {
            const float imaginary = values[vector_width + i];
            const float power = values[i] * values[i] + imaginary * imaginary;
            highest = power > highest ? power : highest;
        }
    }
    return highest;
}

range_doppler_map::point range_doppler_map::point_at(index row, index lane) const
{
    return { d_cells.bin(row), row / d_cells.dopplers() * vector_width + lane };
}

range_doppler_map::point range_doppler_map::nearest(const point_echo& echo) const
{
    const range_grid& ranges = d_cells.ranges();
    const index range = floor_index((echo.delay - ranges.delay(0)) / ranges.step() + 0.5);
    return { modulo(floor_index(echo.doppler * real(d_cells.dopplers()) + 0.5), d_cells.dopplers()),
             std::clamp<index>(range, 0, ranges.points() - 1) };
}

void range_doppler_map::find_highest()
{
    const float* maxima = d_maxima.data();
    const index rows = count(d_maxima);
    float highest = 0;
#pragma omp simd reduction(max : highest)
    for (index row = 0; row < rows; ++row) {
        highest = maxima[row] > highest ? maxima[row] : highest;
    }
    const index row = std::min(std::find(maxima, maxima + rows, highest) - maxima, rows - 1);
    const float* values = d_strengths[row];
    const index lane = std::max_element(values, values + vector_width) - values;
    d_highest = point_at(row, lane);
}

double range_doppler_map::worst_scallop() const
{
    const run_weights& weights = d_run.weights();
    return d_beams->scallop() * axis_scallop(weights.bandwidth(), d_cells.ranges().step()) *
           axis_scallop(weights.duration(), 1 / real(d_cells.dopplers()));
}

level_estimate range_doppler_map::floor()
{
    constexpr index most_rows = 256;  // they give the floor to about 2 %
    constexpr index fewest_bins = 16; // however wide the window, or clutter could fill half of them
    const run_weights& weights = d_run.weights();
    const index bins =
        std::min(std::max(most_rows / d_cells.strips(), fewest_bins), weights.frames());
    d_row_means.clear();
    for (index i = 0; i < bins * d_cells.strips(); ++i) {
        const index row =
            d_cells.row(i % bins * d_cells.dopplers() / bins, i / bins * vector_width);
        float sum = 0;
        for (index n = 0; n < d_elements; ++n) {
            const float* values = d_cells.values()[n] + row * simd::strip_row;
            sum += std::norm(d_kappa[n]) *
                   simd::energy(reinterpret_cast<const cfloat*>(values), vector_width);
        }
        if (const float scale = d_scales[row % d_cells.dopplers()]; scale > 0) {
            d_row_means.push_back(sum * scale / vector_width);
        }
    }
    const double cells =
        real(vector_width - 1) * d_cells.ranges().step() * std::sqrt(12 * weights.bandwidth());
    const double in_row = real(d_elements) * std::max(cells, 1.0);
    const double rows =
        std::min(real(count(d_row_means)), weights.independent_frames() * real(d_cells.strips()));
    const float median =
        simd::nth_smallest(d_row_means.data(), count(d_row_means), count(d_row_means) / 2);
    // A median is worth half the samples.
    return { median / mean_power_at(0, in_row), rows * in_row / 2 };
}

bool range_doppler_map::is_peak(const point& at) const
{
    const double own = strength(at);
    const index last = std::min(at.range + 1, d_cells.ranges().points() - 1);
    for (const index step : { -1, 0, 1 }) {
        const index bin = modulo(at.bin + step, d_cells.dopplers());
        for (index range = std::max<index>(at.range - 1, 0); range <= last; ++range) {
            if (strength({ bin, range }) > own) {
                return false;
            }
        }
    }
    return true;
}

void range_doppler_map::find_peaks(const interval& strengths, std::vector<point>& found) const
{
    const auto lowest = static_cast<float>(strengths[0]);
    const auto highest = static_cast<float>(strengths[1]);
    for (index row = 0; row < count(d_maxima); ++row) {
        for (index lane = 0; d_maxima[row] >= lowest && lane < vector_width; ++lane) {
            const float value = d_strengths[row][lane];
            if (value >= lowest && value < highest) {
                const point at = point_at(row, lane);
                if (is_peak(at)) {
                    found.push_back(at);
                }
            }
        }
    }
}

range_doppler_map::peak range_doppler_map::describe(const point& at)
{
    d_cells.snapshot(at.bin, at.range, d_snapshot);
    peak found{ at, {}, 0 };
    found.echo.point_to(d_beams->strongest(d_snapshot));
    steering_for(found.echo, d_steering);
    const auto beside = [&](index bins, index ranges) {
        const point there{ modulo(at.bin + bins, d_cells.dopplers()), at.range + ranges };
        const bool inside = there.range >= 0 && there.range < d_cells.ranges().points();
        return inside ? strength_in_beam(there, d_steering) : 0;
    };
    const double middle = beside(0, 0);
    const interpolated_peak in_range = interpolate_peak(beside(0, -1), middle, beside(0, 1));
    const interpolated_peak in_doppler = interpolate_peak(beside(-1, 0), middle, beside(1, 0));
    found.echo.delay = d_cells.ranges().delay(real(at.range) + in_range.offset);
    found.echo.doppler = d_cells.doppler(real(at.bin) + in_doppler.offset);
    found.strength = std::max(middle, strength(at)) * in_range.factor * in_doppler.factor;
    return found;
}

} // namespace gr::isac::kernel
