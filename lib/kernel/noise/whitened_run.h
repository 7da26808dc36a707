// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/noise/noise_colour.h"
#include <gnuradio/isac/kernel/detection.h>

namespace gr::isac::kernel {

/*!
 * Lets a search that expects white noise work on coloured noise.
 *
 * Whitening makes its Pfa exact, but turns a target's response κ⊙a into W·(κ⊙a), which is no
 * longer quite a plane wave. What that does to the detections is known, and is undone.
 */
class whitened_run
{
public:
    //! Whitens \p length frames. \p kappa has ‖κ‖² = N. It and \p colour must outlive their use.
    void load(const noise_colour& colour,
              const parameters& params,
              const frame* frames,
              index length,
              const cfloat* kappa);

    const frame* frames() const { return d_frames.data(); }
    const cfloat* kappa() const { return d_kappa.data(); }

    //! Corrects the detections of this run, which are those of \p found from \p first on.
    void correct(std::vector<detection>& found, index first, bool refined) const;

private:
    cvector response(double frequency) const;
    cdouble beam(const cvector& values, double frequency) const;
    double apparent(double frequency, double near) const;
    bool is_ghost_of(const detection& weak, const detection& strong) const;
    double true_frequency(double seen) const;

    parameters d_params;
    const noise_colour* d_colour = nullptr;
    const cfloat* d_true_kappa = nullptr;
    cvector d_whitener; //!< scaled so that its diagonal keeps ‖κ‖² = N
    cvector d_kappa;
    cvector d_y;
    std::vector<frame> d_frames;
};

} // namespace gr::isac::kernel
