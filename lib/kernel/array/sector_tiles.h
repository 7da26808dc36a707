// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/array_manifold.h"

namespace gr::isac::kernel {

//! The directions that an array searches, cut into tiles of about half a resolution cell a side.
class sector_tiles
{
public:
    struct tile {
        bearing middle;
        double width;  //!< in azimuth, radians
        double height; //!< in elevation
        int sides;     //!< how many of its left and right edges are the sector's
        int ends;      //!< and how many of its lower and upper ones
    };

    sector_tiles(const parameters& params, const array_geometry& array);

    //! False if \p sector_deg is the one that it has already.
    bool span(const interval& sector_deg);

    const std::vector<tile>& tiles() const { return d_tiles; }

    //! In radians. Both ends are the same on an axis that is not searched.
    const interval& azimuths() const { return d_azimuths; }
    const interval& elevations() const { return d_elevations; }
    bool spans_azimuth() const { return d_azimuths[0] < d_azimuths[1]; }
    bool spans_elevation() const { return d_elevations[0] < d_elevations[1]; }
    bool goes_all_round() const
    {
        constexpr double rounding = 1e-9;
        return d_azimuths[1] - d_azimuths[0] > 2 * pi - rounding;
    }

    double cells_per_radian() const { return d_cells_per_radian; }

    //! The size of a resolution cell at \p from, in radians of azimuth and of elevation.
    std::array<double, 2> cell_at(const bearing& from) const;

private:
    bool has_better_image(const bearing& from) const;

    index d_elements;
    aperture d_aperture;
    double d_cells_per_radian;
    bool d_upright_line;
    std::optional<vector3> d_mirror; //!< the normal of a plane whose two sides look the same
    interval d_sector_deg{};
    interval d_azimuths{};
    interval d_elevations{};
    std::vector<tile> d_tiles;
};

} // namespace gr::isac::kernel
