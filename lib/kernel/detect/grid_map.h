// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/angle_grid.h"
#include "kernel/detect/power_map.h"
#include "kernel/detect/residual.h"

namespace gr::isac::kernel {

//! The paper's angle-delay map of a residual, on the user's grid. Where elevations are searched,
//! each point has the power of its strongest.
class grid_map
{
public:
    //! \p rest must outlive it.
    grid_map(const parameters& params, const detector_settings& settings, residual& rest);

    //! For a run that has been loaded anew.
    void aim(const interval& sector_deg) { d_angles.span(sector_deg); }

    //! Maps the residual at \p echo's Doppler shift. Ranges outside \p delays, in cycles a
    //! subcarrier, may be left at zero. The default takes in every window.
    void compute(const point_echo& echo, const interval& delays = { -1, 2 });

    power_map& powers() { return d_map; }
    const angle_grid& azimuths() const { return d_angles; }
    range_grid& ranges() { return d_ranges; }

    //! The echo at a \p cell of the latest map. Its value lacks the phase.
    point_echo echo_at(const power_map::cell& cell);

    //! \p echo at the nearest point of the grid.
    point_echo nearest_on_grid(const point_echo& echo) const;

    //! The azimuth in degrees and the range in metres, averaged over the latest map.
    std::array<double, 2> posterior_mean(const target& found) const;

private:
    bearing bearing_at(index angle, double elevation_deg) const;
    const cfloat* beams_at(index angle);

    double d_unambiguous_range_m;
    index d_subcarriers;
    residual& d_residual;
    range_grid d_ranges;
    angle_grid d_angles;
    std::vector<double> d_elevations_deg;
    std::optional<beam_bank> d_bank; //!< for a uniform line
    power_map d_map;
    matrix d_values;
    cvector d_table; //!< the steering vectors of all azimuths, or of one if they are too many
    index d_table_for = -1; //!< the residual's beam_changes()
    cvector d_snapshot;
};

} // namespace gr::isac::kernel
