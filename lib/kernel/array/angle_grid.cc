// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/array/angle_grid.h"

#include "kernel/array/false_alarm.h"

namespace gr::isac::kernel {

angle_grid::angle_grid(const parameters& params, index points, double per_cell)
    : d_spacing(params.spacing_in_wavelengths()),
      d_points(points),
      d_finest(1 / (per_cell * params.elements))
{
    span(params.sector_deg);
}

void angle_grid::span(const interval& sector_deg)
{
    if (sector_deg == d_sector) {
        return;
    }
    d_sector = sector_deg;
    const double width = radians(d_sector[1] - d_sector[0]);
    const double steepest =
        d_spacing == 0 ? 1
                       : d_spacing * std::cos(radians(std::clamp(0.0, d_sector[0], d_sector[1])));
    constexpr index fewest_steps = 8; // so that a sector narrower than a cell still has a map
    const index steps = d_points > 0
                            ? d_points - 1
                            : std::max(fewest_steps, ceil_index(width * steepest / d_finest));
    d_step_deg = degrees(width) / real(steps);
    d_widest_step = steepest * width / real(steps);

    d_frequencies.resize(steps + 1);
    const cdouble rotation = std::polar(1.0, width / real(steps));
    cdouble direction = std::polar(d_spacing, radians(d_sector[0]));
    for (auto& frequency : d_frequencies) {
        frequency = direction.imag();
        direction *= rotation;
    }
    // Near endfire, rounding could otherwise put the angles out of order.
    d_frequencies.back() = std::max(d_frequencies.front(), d_frequencies.back());
}

double angle_grid::excursions(double level, double aperture) const
{
    const index steps = count(d_frequencies) - 1;
    // Steps in frequency shrink towards endfire. A few stretches of equal steps follow that, and
    // spare an erf() for every point.
    constexpr index most_stretches = 6;
    const index stretches = std::min(steps, most_stretches);
    double added = 0;
    for (index i = 0; i < stretches; ++i) {
        const index first = i * steps / stretches;
        const index last = (i + 1) * steps / stretches;
        const double step = (d_frequencies[last] - d_frequencies[first]) / real(last - first);
        added += real(last - first) * excursions_per_step(level, aperture, step);
    }
    return axis_excursions(level, aperture, limits()[1] - limits()[0], added);
}

} // namespace gr::isac::kernel
