// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/calibrate/echo.h"
#include "kernel/dwell/range_doppler_cells.h"

namespace gr::isac::kernel {

/*!
 * Picks out the range-Doppler cells of a run of frames that hold something moving.
 *
 * A range may hold many still scatterers, but a cell away from zero Doppler mostly holds one.
 * Peaks are sought in the power summed over the elements, which needs no κ̂.
 */
class mover_finder
{
public:
    //! A shorter run has no Doppler shift that is clear of the clutter.
    static constexpr index shortest_run = 8;

    //! For runs of so many \p frames.
    mover_finder(parameters params, index frames);

    //! Keeps a copy of \p input. True once the run is whole.
    bool add(const frame& input);

    //! Appends the movers of the frames kept to \p found, and starts a new run.
    void find(const std::shared_ptr<const noise_colour>& colour, echoes& found);

    void discard() { d_frames.clear(); }
    index frames_kept() const { return count(d_frames); }
    index run_length() const { return d_length; }

private:
    struct transform {
        transform(const parameters& params, index frames);
        coherent_run run;
        range_doppler_cells cells;
    };

    struct peak {
        index bin;   //!< in Doppler
        index range; //!< a point of the cells' range grid
        double power;
    };

    void whiten(const noise_colour& colour);
    float power(index bin, index range) const;
    void sum_powers();
    void find_levels();
    void find_peaks();
    void drop_sidelobes();

    parameters d_params;
    index d_length;
    cvector d_y;
    cvector d_x;
    std::vector<frame> d_frames;
    std::unique_ptr<transform> d_transform;
    std::vector<float> d_powers; //!< vector_width for each strip row of the cells
    std::vector<float> d_levels; //!< what a cell of each range holds without a mover
    std::vector<peak> d_peaks;
    double d_quiet_runs = 0; //!< since the last mover
};

} // namespace gr::isac::kernel
