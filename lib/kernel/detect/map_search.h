// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/grid_map.h"
#include "kernel/detect/target_list.h"

namespace gr::isac::kernel {

//! The paper's search of one frame of a uniform line: the highest point of its map on a grid.
class map_search
{
public:
    //! \p rest and \p grid must outlive it.
    map_search(const detector_settings& settings, residual& rest, grid_map& grid);

    //! The strongest target of a frame just loaded, if it passes. It estimates the noise too.
    std::optional<target> first();

    //! The strongest that passes once the \p known ones are subtracted.
    std::optional<target> next(const target_list& known);

private:
    point_echo highest_refined(const point_echo& on_grid);
    double false_alarms(double level) const;

    detector_settings d_settings;
    residual& d_residual;
    grid_map& d_grid;
    cvector d_snapshot;
};

} // namespace gr::isac::kernel
