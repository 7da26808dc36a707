// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/doppler_search.h"
#include "kernel/detect/map_search.h"
#include "kernel/detect/outside_echoes.h"
#include "kernel/detect/peak_search.h"

namespace gr::isac::kernel {

//! One thread's detector: finds the strongest target, takes it out, and looks again.
class target_search
{
public:
    target_search(const parameters& params, const detector_settings& settings);

    /*!
     * Appends the targets of one run of frames, numbered \p first, to \p found.
     *
     * \p map is null, or room for the grid's [angles, ranges] powers. Returns how many of the
     * frames were left out.
     */
    index run(const frame* frames,
              std::uint64_t first,
              const array_model& model,
              float* map,
              std::vector<detection>& found);

    void set_misfit(double share) { d_known.set_misfit(share); }

    //! The next run that can be searched leaves its view in \p view, unless that is null.
    void show_in(std::optional<search_view>* view) { d_view = view; }

private:
    std::optional<target> find_first(const interval& sector_deg, float* map);
    std::optional<target> find_peak(bool last);
    std::optional<target> find_next(bool last);
    std::optional<target> find_all(const frame* frames, const array_model& model, float* map);
    bool search(const frame* frames, const array_model& model, float* map);
    bool is_veiled() const;
    void report(std::uint64_t first, std::vector<detection>& found);
    void show(const interval& sector_deg);
    void show_verdicts();
    void find_further(const target& strongest);
    const point_echo& reported(const target& found) const;
    double taper_loss() const;
    double whole_peak(const point_echo& echo, const point_echo& first_found);
    detection describe(const target& found, std::uint64_t frame);

    parameters d_params;
    detector_settings d_settings;
    residual d_residual;
    target_list d_known;
    grid_map d_grid;
    map_search d_in_line;                   //!< for one frame of a uniform line
    std::optional<peak_search> d_in_frame;  //!< for one frame of any other array
    std::optional<doppler_search> d_in_run; //!< for a run
    outside_echoes d_outside;
    std::unique_ptr<target_search> d_tapered; //!< for a run that is_veiled()
    int d_removals_left = 0;
    bool d_start_again = false;        //!< with d_outside's frames
    index d_left_out = 0;              //!< frames of the run
    std::optional<target> d_strongest; //!< the one that was found first
    std::vector<target> d_targets;
    std::optional<std::array<double, 2>> d_mean; //!< the strongest one's posterior mean
    std::optional<search_view>* d_view = nullptr;
};

} // namespace gr::isac::kernel
