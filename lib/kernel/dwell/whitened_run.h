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
 * longer a plane wave. So the search is given that response as a mixing, on a uniform line too.
 */
class whitened_run
{
public:
    explicit whitened_run(const parameters& params);

    //! Whitens \p length frames. \p colour must outlive its use.
    void
    load(const noise_colour& colour, const frame* frames, index length, const array_model& model);

    const frame* frames() const { return d_frames.data(); }
    array_model model() const { return { d_kappa.data(), d_mixing.data() }; }

    //! Gives \p row the peak that its echo has before whitening.
    void restore_peak(detection& row) const;

private:
    void find_mixing(const array_model& model);

    parameters d_params;
    array_geometry d_array;
    const noise_colour* d_colour = nullptr;
    cvector d_whitener; //!< scaled so that its diagonal keeps ‖κ‖² = N
    cvector d_kappa;
    cvector d_true_mixing; //!< [N, N]: from a steering vector to the response
    cvector d_mixing;      //!< the same, whitened
    cvector d_y;
    std::vector<frame> d_frames;
};

} // namespace gr::isac::kernel
