// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/steering_grid.h"
#include "kernel/calibrate/echo.h"
#include "kernel/calibrate/wave.h"

namespace gr::isac::kernel {

/*!
 * The E-step on any array: the best point of a grid, and then Gauss-Newton steps.
 *
 * The grid holds the real directions, shifted by the slope that κ is thought to lack. The steps
 * may leave the real directions. So the estimate of κ does not depend on that slope, and the fitted
 * f reveal it.
 */
class grid_fitter
{
public:
    explicit grid_fitter(const manifold& array);

    //! These are as in wave_fitter.
    wave fit(const echo& seen, const cvector& kappa);
    wave between(const cvector& other, const cvector& kappa);
    void expect(const spatial& shift, bool sure);

    //! The energy that the best point of the grid leaves of an echo.
    double misfit_on_grid(const echo& seen, const cvector& kappa);
    const steering_grid& grid() const { return d_visible.points; }
    const spatial& shift() const { return d_shift; }

private:
    using colour_pointer = std::shared_ptr<const noise_colour>;

    //! A grid, with what the latest κ and Σ make of it.
    struct beams {
        steering_grid points;
        cvector kappa = {};
        colour_pointer colour = nullptr;
        spatial shift = {};
        cvector weights = {};          //!< conj(κ ⊙ a(shift))
        std::vector<float> gains = {}; //!< (κ⊙a)ᴴ·Σ⁻¹·(κ⊙a), if there is a colour
    };

    struct peak {
        spatial frequency;
        double power;
    };

    beams& whole();
    void prepare(beams& grid, const colour_pointer& colour, const cvector& kappa) const;
    peak search(beams& grid, const echo& seen, const cvector& kappa);
    wave refine(const echo& seen, const cvector& kappa, const spatial& start);

    manifold d_array;
    beams d_visible;
    std::optional<beams> d_whole;
    spatial d_shift;
    bool d_sure = false;
    cvector d_corrected;
    std::array<cvector, 3> d_derivatives;
};

} // namespace gr::isac::kernel
