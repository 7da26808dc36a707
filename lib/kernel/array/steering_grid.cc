// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/array/steering_grid.h"

#include "kernel/dsp/simd.h"

#include <algorithm>
#include <utility>

namespace gr::isac::kernel {
namespace {

// A grid is made coarser until its points times the elements are no more than this.
constexpr double most_products = 1 << 25;
constexpr double coarser = 1.2; // small, so that it ends near that limit

double step_along(const manifold& array, int axis, double scallop)
{
    // An array that is thin along an axis still needs the curve of its directions followed.
    constexpr double longest_step = 0.25; // in direction cosines
    return std::min(2 * std::sqrt(scallop / array.loss(along(axis))),
                    longest_step * array.scale(axis));
}

std::vector<double> spaced(const interval& limits, double step)
{
    const index points = std::max<index>(1, ceil_index((limits[1] - limits[0]) / step));
    std::vector<double> values(points);
    for (index i = 0; i < points; ++i) {
        values[i] = limits[0] + (real(i) + 0.5) * (limits[1] - limits[0]) / real(points);
    }
    return values;
}

} // namespace

steering_grid::steering_grid(const manifold& array,
                             std::vector<spatial> outer,
                             std::vector<spatial> inner)
    : d_outer(std::move(outer)),
      d_inner(std::move(inner)),
      d_inner_table(2 * array.elements(), round_up(count(d_inner), vector_width)),
      d_weights(2 * count(d_outer), 2 * array.elements()),
      d_beams(d_weights.rows(), d_inner_table.columns()),
      d_powers(size())
{
    const cvector ones(array.elements(), 1);
    for (const spatial& f : d_outer) {
        d_outer_table.push_back(array.steered(ones, -f));
    }
    for (index i = 0; i < d_inner_table.columns(); ++i) {
        const cvector column = array.steered(ones, -d_inner[i % count(d_inner)]);
        for (index n = 0; n < count(ones); ++n) {
            d_inner_table[n][i] = column[n].real();
            d_inner_table[count(ones) + n][i] = column[n].imag();
        }
    }
}

steering_grid
steering_grid::box(const manifold& array, const std::array<interval, 3>& spans, double scallop)
{
    std::array<std::vector<double>, 3> axes{ { { 0 }, { 0 }, { 0 } } };
    for (double points = most_products + 1; points > most_products; scallop *= coarser) {
        points = real(array.elements());
        for (int i = 0; i < array.dimensions(); ++i) {
            axes[i] = spaced(spans[i], step_along(array, i, scallop));
            points *= real(count(axes[i]));
        }
    }
    std::vector<spatial> outer;
    std::vector<spatial> inner;
    for (const double second : axes[1]) {
        for (const double third : axes[2]) {
            outer.push_back({ { 0, second, third } });
        }
    }
    for (const double first : axes[0]) {
        inner.push_back(first * along(0));
    }
    return { array, std::move(outer), std::move(inner) };
}

steering_grid steering_grid::whole(const manifold& array, double scallop)
{
    return box(array, { { { -0.5, 0.5 }, { -0.5, 0.5 }, { -0.5, 0.5 } } }, scallop);
}

steering_grid steering_grid::visible(const manifold& array, double scallop)
{
    if (!array.closed()) {
        std::array<interval, 3> spans{};
        for (int i = 0; i < array.dimensions(); ++i) {
            const auto [low, high] = array.span(i, array.field_of_view_deg());
            const double excess = std::max(0.0, high - low - 1) / 2;
            spans[i] = { low + excess, high - excess };
        }
        return box(array, spans, scallop);
    }
    double step_deg = 180;
    for (int i = 0; i < array.dimensions(); ++i) {
        step_deg = std::min(step_deg, degrees(step_along(array, i, scallop) / array.scale(i)));
    }
    std::vector<spatial> points;
    const interval& elevations = array.elevation_deg();
    while (real(array.elements()) * 360 / step_deg *
               (1 + (elevations[1] - elevations[0]) / step_deg) >
           most_products) {
        step_deg *= coarser;
    }
    for (const double elevation : spaced(elevations, step_deg)) {
        for (const double azimuth :
             spaced(array.field_of_view_deg(), step_deg / std::cos(radians(elevation)))) {
            points.push_back(array.frequency(azimuth, elevation));
        }
    }
    return { array, { spatial{} }, std::move(points) };
}

const std::vector<float>& steering_grid::powers(const cvector& values)
{
    const index elements = count(values);
    for (index row = 0; row < count(d_outer); ++row) {
        float* to_real = d_weights[2 * row];
        float* to_imaginary = d_weights[2 * row + 1];
        for (index n = 0; n < elements; ++n) {
            const cfloat weight = values[n] * d_outer_table[row][n];
            to_real[n] = to_imaginary[elements + n] = weight.real();
            to_real[elements + n] = -weight.imag();
            to_imaginary[n] = weight.imag();
        }
    }
    simd::multiply({ d_weights[0],
                     d_weights.columns(),
                     d_inner_table[0],
                     d_inner_table.columns(),
                     d_beams[0],
                     d_beams.columns(),
                     d_weights.rows(),
                     2 * elements,
                     d_beams.columns() });
    const index inner = count(d_inner);
    for (index row = 0; row < count(d_outer); ++row) {
        const float* re = d_beams[2 * row];
        const float* im = d_beams[2 * row + 1];
        float* out = &d_powers[row * inner];
#pragma omp simd
        for (index i = 0; i < inner; ++i) {
            out[i] = re[i] * re[i] + im[i] * im[i];
        }
    }
    return d_powers;
}

} // namespace gr::isac::kernel
