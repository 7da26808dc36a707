// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/array_beams.h"
#include "kernel/array/noise_colour.h"
#include <gnuradio/isac/kernel/array_geometry.h>
#include <gnuradio/isac/kernel/detection.h>

namespace gr::isac::kernel {

/*!
 * Lets a search that expects white noise work on coloured noise.
 *
 * Whitening makes its Pfa exact, but turns a target's response κ⊙a into W·(κ⊙a), which is no
 * longer quite a plane wave. A uniform line keeps its fast search, and what that does to the
 * detections is undone. Any other array searches for that very response.
 */
class whitened_run
{
public:
    explicit whitened_run(const parameters& params);

    //! Whitens \p length frames. \p model and \p colour must outlive their use.
    void
    load(const noise_colour& colour, const frame* frames, index length, const array_model& model);

    const frame* frames() const { return d_frames.data(); }
    array_model model() const
    {
        return { d_kappa.data(), d_mixing.empty() ? nullptr : d_mixing.data() };
    }

    //! Corrects the detections of this run, which are those of \p found from \p first on, and drops
    //! the ghosts that whitening caused. Angles are moved only if they were \p refined.
    void correct(std::vector<detection>& found, index first, bool refined) const;

private:
    void find_mixing();
    void restore_peak(detection& row) const;
    // These serve the uniform line. Frequencies are spatial, in cycles an element.
    cvector response(double frequency) const;
    cdouble beam(const cvector& values, double frequency) const;
    double apparent(double frequency, double near) const;
    bool is_ghost_of(const detection& weak, const detection& strong) const;
    double true_frequency(double seen) const;

    parameters d_params;
    array_geometry d_array;
    bool d_is_line;
    const noise_colour* d_colour = nullptr;
    array_model d_true_model;
    cvector d_whitener; //!< scaled so that its diagonal keeps ‖κ‖² = N
    cvector d_kappa;
    cvector d_true_mixing; //!< [N, N]: from a steering vector to the response
    cvector d_mixing;      //!< the same, whitened; empty for a line's fast search
    cvector d_y;
    std::vector<frame> d_frames;
};

} // namespace gr::isac::kernel
