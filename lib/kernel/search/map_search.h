// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/search/angle_grid.h"
#include "kernel/search/power_map.h"
#include "kernel/search/target_list.h"

namespace gr::isac::kernel {

//! Whether \p candidate is reported: by the paper's threshold if there is one, else by its Pfa.
inline bool passes(const detector_settings& settings, const target& candidate)
{
    return settings.threshold ? candidate.on_grid.power() > *settings.threshold
                              : candidate.pfa <= settings.pfa;
}

//! The paper's search of one frame: the highest point of the angle-delay map on a grid.
class map_search
{
public:
    //! \p rest must outlive it.
    map_search(const parameters& params, const detector_settings& settings, residual& rest);

    //! The spatial frequencies that \p sector_deg spans. It is the sector from now on.
    interval aim(const interval& sector_deg);

    //! The strongest target of a frame just loaded, if it passes. It estimates the noise too.
    std::optional<target> first();

    //! The strongest that passes in what \p known have left.
    std::optional<target> next(const target_list& known);

    //! Maps the residual at \p echo's Doppler shift. first() and next() do that themselves.
    void look(const point_echo& echo);
    const power_map& map() const { return d_map; }

    //! \p echo at the nearest angle and range of the grid.
    point_echo nearest_on_grid(const point_echo& echo) const;

    //! The angle in degrees and the range in metres, averaged over the latest map.
    std::array<double, 2> posterior_mean(const target& found) const;

private:
    point_echo echo_at(const power_map::cell& cell) const;
    point_echo highest_refined(const point_echo& on_grid);
    double false_alarms(double level) const;

    parameters d_params;
    detector_settings d_settings;
    residual& d_residual;
    range_grid d_ranges;
    angle_grid d_angles;
    beam_bank d_beams;
    power_map d_map;
    cvector d_snapshot;
};

} // namespace gr::isac::kernel
