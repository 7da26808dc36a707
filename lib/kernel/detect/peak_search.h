// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/grid_map.h"
#include "kernel/detect/target_list.h"

namespace gr::isac::kernel {

/*!
 * The search of one frame of any array.
 *
 * A map of two beams and two ranges a cell proposes peaks. Those that could pass are fitted, and
 * judged by their fitted heights. No beam has more than N times the power of all elements together,
 * so no beams are formed at ranges where that is too little.
 */
class peak_search
{
public:
    //! \p rest and \p grid, which places targets that are not refined, must outlive it.
    peak_search(const parameters& params,
                const detector_settings& settings,
                residual& rest,
                grid_map& grid);

    //! The strongest target that passes once the \p known ones are subtracted. If there are none
    //! yet, it estimates the noise too.
    std::optional<target> next(const target_list& known);

private:
    void find_array_power();
    void propose(double needed, bool only_highest);
    const cvector& snapshot(index range);
    bool is_explained(index range, const bearing& from) const;
    std::optional<target>
    judge(index range, const bearing& from, const target_list& known, double needed);
    interval delays_reaching(const point_echo& echo);
    std::optional<target> placed(target found, bool first);

    detector_settings d_settings;
    residual& d_residual;
    grid_map& d_grid;
    range_grid d_ranges;
    double d_range_scallop = 1;

    matrix d_cells; //!< for every vector_width ranges, a strip row of each element
    std::vector<float> d_array_power;
    std::vector<float> d_ridge; //!< the strongest beam at each range that has beams
    std::vector<index> d_candidates;
    std::vector<point_echo> d_fitted;
    cvector d_snapshot;
    cvector d_steering;
};

} // namespace gr::isac::kernel
