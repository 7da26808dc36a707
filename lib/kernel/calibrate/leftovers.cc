// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/leftovers.h"

#include "kernel/dsp/simd.h"

namespace gr::isac::kernel {
namespace {

// An error of gain or phase peaks at zero range, and one of timing 0.66 cells to either side. Guard
// bands widen that by a quarter, and noise moves a weak peak by 0.15.
constexpr double own_cells = 1.2;

cvector whitened(cvector values, const echo& seen)
{
    if (seen.colour) {
        const cvector coloured = values;
        seen.colour->apply(seen.colour->whitener, coloured.data(), 1, values.data());
    }
    return values;
}

void take_out(const cvector& unit, cvector& values)
{
    const cfloat part = simd::inner(unit.data(), values.data(), count(unit));
    simd::add_scaled(unit.data(), -part, count(unit), values.data());
}

} // namespace

void compare_with_direct_path(echo& seen, const cvector& direct_path, index transmitters)
{
    const index elements = count(seen.snapshot);
    // Each transmitter has errors of its own, but with one receiver those would explain anything.
    const index part = elements > transmitters ? elements / transmitters : elements;
    cvector rest = whitened(seen.snapshot, seen);
    std::vector<cvector> basis;
    for (index first = 0; first < elements; first += part) {
        cvector way(elements);
        std::copy_n(&direct_path[first], part, &way[first]);
        way = whitened(std::move(way), seen);
        for (const cvector& earlier : basis) {
            take_out(earlier, way);
        }
        if (const double size = std::sqrt(energy(way)); size > 0) {
            simd::scale(way.data(), static_cast<float>(1 / size), elements, way.data());
            take_out(basis.emplace_back(std::move(way)), rest);
        }
    }
    const double dof = real(elements - count(basis));
    const bool in_its_cell = seen.kind == echo_kind::frame && std::abs(seen.range) < own_cells;
    // A faint leftover is found only where the noise helps it, so one deviation more is allowed.
    seen.beyond_direct_path = { in_its_cell ? 0 : energy(rest) - dof - std::sqrt(dof), dof };
}

} // namespace gr::isac::kernel
