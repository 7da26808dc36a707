// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/background.h"
#include "kernel/detect/grid_map.h"
#include "kernel/detect/range_doppler_map.h"
#include "kernel/detect/target_list.h"

#include <map>

namespace gr::isac::kernel {

/*!
 * The search of a run of frames in angle, range and Doppler.
 *
 * The map proposes peaks, the strongest first. Those that may be point echoes are fitted and taken
 * out. Only then is each compared with the background, so that no target counts as another's.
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

    //! An echo to take out after the \p known ones. It is one of the strongest, and the very
    //! strongest if it is the \p last that is wanted.
    std::optional<target> next(target_list& known, bool last);

    //! Gives the latest of the \p known echoes a verdict, which later ones may overturn.
    void judge_latest(target_list& known);

    //! Gives them all the verdicts that the background now calls for.
    void judge_all(target_list& known);

    //! The peaks that were looked at and not taken out.
    std::vector<target> refused() const;

    const range_doppler_cells& cells() const { return d_map.cells(); }

private:
    using peak = range_doppler_map::peak;

    void follow(const target_list& known);
    void add_to_map(const point_echo& echo, double sign);
    void propose(const interval& strengths, double needed);
    void look_for_floor();
    void measure_uneven_sidelobes();
    bool refuses() const { return !d_settings.threshold && d_settings.pfa < 1; }
    target admit(const peak& candidate, const target_list& known, double level);
    point_echo on_grid(const point_echo& echo);
    std::optional<target> find(const target_list& known, bool last);
    void judge(target_list& known, index i);
    void judge_from_scratch(target_list& known);

    detector_settings d_settings;
    residual& d_residual;
    const grid_map& d_grid;
    range_doppler_map d_map;
    background d_background;

    std::vector<point_echo> d_out_of_map; //!< the known echoes, as subtracted from the map
    std::vector<double> d_least_pfas;     //!< theirs before the background was looked at
    index d_judged = 0;                   //!< how many there were at the last judge_all()
    index d_reopened = 0;                 //!< and when refused peaks were last looked at again
    std::map<std::array<index, 2>, target> d_refused; //!< by their points of the map
    std::vector<range_doppler_map::point> d_points;
    std::vector<peak> d_candidates;
    cvector d_row;
};

} // namespace gr::isac::kernel
