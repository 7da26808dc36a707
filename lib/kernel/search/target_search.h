// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/search/angle_grid.h"
#include "kernel/search/power_map.h"
#include "kernel/search/residual.h"
#include <gnuradio/isac/kernel/detector.h>

namespace gr::isac::kernel {

//! One thread's detector: finds the strongest target, takes it out, and looks again.
class target_search
{
public:
    target_search(const parameters& params, const detector_settings& settings);

    /*!
     * Appends the targets of one run of frames, numbered \p first, to \p found.
     *
     * \p kappa has ‖κ‖² = N. Returns false if the frames cannot be used.
     */
    bool run(const frame* frames,
             std::uint64_t first,
             const cfloat* kappa,
             float* map,
             std::vector<detection>& found);

private:
    struct target {
        point_echo on_grid; //!< as it was detected
        point_echo refined;
        double pfa = 1;
        index group = 0; //!< the first target that it cannot be told from
    };

    void look(double doppler);
    point_echo echo_at(const power_map::cell& cell, double doppler) const;
    point_echo highest_cell();
    void refine_first(target& found);
    void refine(point_echo& echo);
    void estimate_noise(const point_echo& strongest);
    double noise_level(double strength) const;
    double false_alarms(double level) const;
    bool passes(const target& candidate) const;
    std::array<double, 2> posterior_mean(const target& found) const;
    detection describe(const target& found, std::uint64_t frame) const;

    // In further_targets.cc.
    void find_further_targets();
    std::optional<target> next_strongest();
    double level_beside_stronger(const point_echo& echo, double array_power) const;
    void refine_together();
    index count_groups();
    void merge_groups();
    double strongest_peak();

    parameters d_params;
    detector_settings d_settings;
    residual d_residual;
    range_grid d_ranges;
    angle_grid d_angles;
    beam_bank d_beams;
    power_map d_map;

    const cfloat* d_kappa = nullptr;
    double d_aperture = 0;
    double d_noise = 0;
    std::vector<target> d_targets;
    std::vector<target> d_merged;
};

} // namespace gr::isac::kernel
