// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/clutter_level.h"
#include "kernel/detect/grid_map.h"
#include "kernel/detect/range_doppler_map.h"
#include "kernel/detect/target_list.h"

#include <set>

namespace gr::isac::kernel {

/*!
 * The search of a run of frames in angle, range and Doppler.
 *
 * The map proposes peaks, the strongest first. Those that could pass are fitted, and each is
 * judged by its fitted height against the noise, the clutter and the skirts of stronger echoes.
 */
class doppler_search
{
public:
    //! \p rest and \p grid, which places targets that are not refined, must outlive it.
    doppler_search(const parameters& params,
                   const detector_settings& settings,
                   residual& rest,
                   const grid_map& grid);

    //! Maps a run just loaded, and estimates its noise. Returns the place of the highest point.
    point_echo begin();

    //! A target that passes once the \p known ones are subtracted. It is one of the strongest, and
    //! the very strongest if it is the \p last that is wanted.
    std::optional<target> next(const target_list& known, bool last);

    const range_doppler_cells& cells() const { return d_map.cells(); }

private:
    using peak = range_doppler_map::peak;

    void follow(const target_list& known);
    void add_to_map(const point_echo& echo, double sign);
    void propose(const interval& strengths, double needed);
    double clutter_sidelobes(const point_echo& echo) const;
    bool has_clutter_as_fast_as(const point_echo& echo) const;
    std::optional<level_estimate> ridge_under(const peak& candidate);
    bool has_mirror_image(const peak& candidate, double level);
    std::optional<target> judge(const peak& candidate, const target_list& known, double level);

    detector_settings d_settings;
    residual& d_residual;
    const grid_map& d_grid;
    range_doppler_map d_map;
    clutter_level d_clutter_level;

    std::vector<point_echo> d_out_of_map;      //!< the known targets, as subtracted from the map
    std::set<std::array<index, 2>> d_rejected; //!< points of the map
    std::vector<peak> d_clutter;               //!< those of them that are clutter
    std::vector<range_doppler_map::point> d_points;
    std::vector<peak> d_candidates;
    std::vector<float> d_along_range;
    cvector d_row;
};

} // namespace gr::isac::kernel
