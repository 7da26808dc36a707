// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/search/residual.h"

namespace gr::isac::kernel {

/*!
 * Takes out echoes beyond the range window whose skirts pass for targets inside it.
 *
 * The search sees only the window, so this goes back to the frames. It does so only for a peak that
 * is marginal, among clutter, or shaped like a sidelobe. What it takes out need not be a plane
 * wave: leakage is not.
 */
class outside_echoes
{
public:
    //! \p rest must outlive it.
    outside_echoes(const parameters& params, residual& rest);

    //! Whether \p peak, which is not subtracted, owes much to such echoes. If so, frames() are
    //! those of the run without them.
    bool remove_behind(const point_echo& peak);

    const frame* frames() const { return d_frames.data(); }

private:
    //! An echo in the peak's beam, and at its Doppler shift.
    struct path {
        double delay;
        cdouble amplitude;
    };

    bool is_suspect(const point_echo& peak);
    double cells_outside(double delay) const;
    void motion(const point_echo& peak, index m, cvector& out) const;
    template <typename Use>
    void for_each_filter(const point_echo& peak, const Use& use);
    void gather_beam(const point_echo& peak);
    std::optional<double> next_delay(const point_echo& peak);
    const cvector& ramp(double delay);
    void add_to_beam(const path& echo, double sign);
    double refit(path& echo);
    void find_paths(const point_echo& peak);
    bool is_outside(const path& echo, const point_echo& peak) const;
    void subtract_outside(const point_echo& peak);

    residual& d_residual;
    index d_subcarriers;
    interval d_delays;
    double d_cell = 0; //!< of the band in use, without a taper
    fourier d_fft;

    cvector d_beam;  //!< the matched filter's output on each subcarrier, less the paths
    cvector d_gains; //!< what a unit echo gives there
    double d_gain = 0;
    double d_pedestal = 0; //!< the share of an echo that uneven gains may put at any delay
    std::vector<path> d_paths;
    cvector d_still;
    cvector d_motion;
    cvector d_filter;
    cvector d_row;
    cvector d_ramp;
    cvector d_steering;

    cvector d_y;
    std::vector<frame> d_frames;
};

} // namespace gr::isac::kernel
