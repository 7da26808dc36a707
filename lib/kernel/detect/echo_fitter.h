// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/echo_patch.h"
#include "kernel/detect/echo_shape.h"

namespace gr::isac::kernel {

/*!
 * The least-squares point echo near a starting place, by Newton's method.
 *
 * It maximises log(|value|² / signal gain), which is concave over a whole main lobe, within the
 * sector and the range window. The walk follows from the Doppler shift. A line's angle moves
 * together with the rest. For any other array, the direction and the rest are fitted in turn. That
 * comes to the same, since an echo is a product of its direction and all else.
 */
class echo_fitter
{
public:
    //! \p run and \p shape must outlive it.
    echo_fitter(const coherent_run& run, echo_shape& shape, const parameters& params);

    //! For a run that has been loaded anew. \p beams must outlive their use.
    void begin(array_beams& beams);

    //! \p noise is N·N0, which sets how exact the fit has to be.
    point_echo fit(const point_echo& start, double noise);

    //! Gives the latest fit a walk of its own if the frames clearly ask for one: its Doppler shift
    //! may be aliased, or the carrier not known.
    point_echo finish(const point_echo& fitted, double noise);

    //! \p place with its value and gains filled in.
    point_echo at(const point_echo& place);

    //! The real part of the output \p apart cycles of delay from \p echo, over the echo's own. It
    //! is the mean of the two sides, or of those that lie in the window; −1 if neither does.
    double flanks(const point_echo& echo, double apart);

    //! The output of each element at \p place.
    const cvector& snapshot(const point_echo& place);

    //! The same at the latest fit.
    const cvector& latest_snapshot() const { return d_patch.latest_snapshot(); }

private:
    //! The objective at a point, with its first and second derivatives.
    struct surface {
        expansion output;
        double height = 0;
        per_axis<double> slopes{};
        per_axis<per_axis<double>> curvatures{};
    };

    surface evaluate(const point_echo& place);
    point_echo moved(const point_echo& from, const per_axis<double>& step) const;
    per_axis<bool> free_axes(const point_echo& place, const surface& here, bool walk_too) const;
    point_echo maximise(const point_echo& start, bool walk_too);
    point_echo maximise_in_turn(point_echo echo, bool walk_too);
    bool needs_new_cut(const point_echo& fitted, double noise) const;
    point_echo settle(point_echo echo, double noise, bool walk_too);
    bool needs_exact_gain(const point_echo& echo, double noise) const;
    void cut(const point_echo& around, double noise);
    gain_expansion gain_at(const point_echo& place) const;
    void complete(point_echo& echo);

    const coherent_run& d_run;
    echo_shape& d_shape;
    echo_patch d_patch;
    interval d_delays;
    double d_walk_per_doppler;
    double d_slowest;                           //!< the least Doppler shift that is fitted
    point_echo d_cut;                           //!< where the patch was last cut for a fit
    std::optional<gain_expansion> d_exact_gain; //!< there, if the patch's own will not do
    array_beams* d_beams = nullptr;
    interval d_frequencies{}; //!< of a line; other arrays keep the frequency at zero
    surface d_peak;           //!< at the latest fit
};

//! The least Doppler shift that is searched for, in cycles a frame.
inline double clutter_notch(const run_weights& weights)
{
    return weights.removes_clutter() ? 0.5 / real(weights.frames()) : 0;
}

//! Nothing is searched for where clutter removal leaves less than this share of an echo.
inline constexpr double least_gain_kept = 0.1;

//! Whether \p echo was fitted at a Doppler shift that is not searched. It is then taken out, so
//! that its sidelobes hide nothing, but it cannot be told from clutter that drifts.
inline bool is_too_slow(const point_echo& echo, const run_weights& weights)
{
    return std::abs(wrapped(echo.doppler)) < clutter_notch(weights) ||
           echo.gains.signal < least_gain_kept * weights.full_gains().signal;
}

} // namespace gr::isac::kernel
