// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/residual.h"

namespace gr::isac::kernel {

/*!
 * Takes out echoes beyond the range window whose skirts pass for targets inside it.
 *
 * The search sees only the window, so this goes back to the frames. It does so only for a peak that
 * is marginal, among clutter, on the window's edge, or shaped like a sidelobe.
 *
 * In the peak's beam and at its Doppler shift, the matched filter's output on subcarrier s is
 *
 *     beam[s] = gains[s]·Σ amplitude·exp(−j·2π·s·delay) + noise,
 *
 * summed over the paths. They are found one by one at the highest point of the beam's FFT, and
 * fitted together. Those outside the window put Σ amplitude·G(peak's delay − delay) at the peak,
 * where G is the transform of the gains. If that matters, they are subtracted from the frames.
 * Each element has its own amplitudes for that, since leakage is no plane wave.
 */
class outside_echoes
{
public:
    //! \p rest must outlive it.
    outside_echoes(const parameters& params, residual& rest);

    //! Whether such echoes cause much of \p peak, which must not be subtracted at present. If so,
    //! frames() are those of the run without them.
    bool remove_causes_of(const point_echo& peak);

    const frame* frames() const { return d_frames.data(); }

private:
    //! An echo in the peak's beam, and at its Doppler shift.
    struct path {
        double delay; //!< cycles a subcarrier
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
    double d_cell = 0; //!< a range cell of the band in use, untapered, in cycles a subcarrier
    fourier d_fft;

    cvector d_beam;        //!< the matched filter's output on each subcarrier, less the paths
    cvector d_gains;       //!< what a unit echo gives there
    double d_gain = 0;     //!< their sum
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
