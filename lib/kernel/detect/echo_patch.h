// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/array_beams.h"
#include "kernel/detect/echo_shape.h"

namespace gr::isac::kernel {

//! An echo's coordinates in resolution cells: angle, range, Doppler, and range walked in the run.
enum axis : index { angle_axis, range_axis, doppler_axis, walk_axis, axes };
template <typename Value>
using per_axis = std::array<Value, axes>;

//! The matched filter's output at a point, with its derivatives by the coordinates.
struct expansion {
    cdouble value;
    per_axis<cdouble> slopes{};
    per_axis<per_axis<cdouble>> curvatures{};
};

/*!
 * The part of a run around one echo, reduced to a few sums, so that fitting it costs little.
 *
 * The frames are added up in a few segments at the echo's Doppler shift. A small change of that
 * shift, or the walk, then only changes the phase and the delay of each segment as a whole.
 */
class echo_patch
{
public:
    //! How many range cells an echo may move either way from where the patch was cut.
    static constexpr double room_cells = 1.5;

    //! \p run must outlive it.
    echo_patch(const coherent_run& run, const parameters& params);

    //! Sums the frames at the delay, the Doppler shift and the walk of \p around.
    void cut(const point_echo& around);

    double doppler() const { return d_doppler; }
    index segments() const { return count(d_segments); }

    //! For each frame, the time of its segment.
    const std::vector<float>& frame_times() const { return d_frame_times; }

    //! The size of a resolution cell on each axis, in the units of point_echo.
    const per_axis<double>& cells() const { return d_cells; }

    //! Only a line has derivatives by the angle.
    expansion expand(const point_echo& at, array_beams& beams);

    cdouble output(const point_echo& at, array_beams& beams);

    //! The gains at \p doppler, if all frames have one spectrum. The \p signal gain may be
    //! expanded.
    filter_gains gains(double doppler, gain_expansion* signal = nullptr) const;

    //! The output of each element.
    const cvector& snapshot(const point_echo& at);
    const cvector& latest_snapshot() const { return d_snapshot; }

private:
    struct segment {
        double time;  //!< its centre of weight, in frames from the middle of the run
        cdouble gain; //!< the frames' gains, added up as the frames are
        cdouble tapered_gain;
    };

    void aim(const bearing& from, array_beams& beams);
    double position(const point_echo& at, double time, index first, index length) const;

    const coherent_run& d_run;
    index d_elements;
    per_axis<double> d_cells;

    double d_doppler = 0;
    index d_first_sample = 0;
    index d_length = 0;
    std::vector<segment> d_segments;
    matrix d_sums; // a complex row for each segment and element
    cvector d_rotations;
    std::vector<float> d_frame_times;
    std::array<cvector, 3> d_steering; // and its two derivatives
    cvector d_snapshot;
};

} // namespace gr::isac::kernel
