// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

#include <algorithm>

namespace gr::isac::kernel {

//! Equally spaced angles across a sector, ends included.
class angle_grid
{
public:
    //! For a uniform line. If \p points is 0, there are \p per_cell to a resolution cell.
    angle_grid(const parameters& params, index points, double per_cell);

    //! For any other array, whose frequencies() are all zero. If \p points is 0, they are at most
    //! \p step radians apart.
    angle_grid(double step, index points) : d_spacing(0), d_points(points), d_finest(step) {}

    void span(const interval& sector_deg);

    //! The spatial frequency of each angle, in cycles an element.
    const std::vector<double>& frequencies() const { return d_frequencies; }
    interval limits() const { return { d_frequencies.front(), d_frequencies.back() }; }
    double angle_deg(index point) const { return d_sector[0] + real(point) * d_step_deg; }

    index points() const { return count(d_frequencies); }
    double step_deg() const { return d_step_deg; }

    //! The first of the two points around \p angle_deg.
    index point_below(double angle_deg) const
    {
        const double steps = std::isnan(angle_deg) ? 0 : (angle_deg - d_sector[0]) / d_step_deg;
        return std::clamp<index>(floor_index(steps), 0, points() - 2);
    }

    //! No two neighbours are further apart in spatial frequency.
    double widest_step() const { return d_widest_step; }

    //! This axis's count for false_alarm_probability(). \p aperture is line_beams::aperture().
    double excursions(double level, double aperture) const;

private:
    double d_spacing; //!< in wavelengths
    index d_points;
    double d_finest; //!< the step that is wanted, in spatial frequency or else in radians
    interval d_sector{};
    double d_step_deg = 0;
    double d_widest_step = 0;
    std::vector<double> d_frequencies;
};

} // namespace gr::isac::kernel
