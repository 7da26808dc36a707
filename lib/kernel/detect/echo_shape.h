// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dwell/coherent_run.h"

#include <list>

namespace gr::isac::kernel {

//! A signal gain near one place, with its derivatives by cells of Doppler and of walk.
struct gain_expansion {
    double value = 0;
    std::array<double, 2> slopes{};
    std::array<std::array<double, 2>, 2> curvatures{};
};

//! What a point echo of unit amplitude leaves in one element's history of a run.
class echo_shape
{
public:
    //! \p run must outlive it.
    echo_shape(const coherent_run& run, index subcarriers);

    //! For a run that has been loaded anew.
    void forget();

    //! A complex row for each frame, to within \p echo's tolerance. It outlasts the next call.
    //! The latest few are kept, since an echo that is fitted again must first be put back.
    const float* of(const point_echo& echo);

    //! Whether an echo of this \p snr takes the slow way, through each frame's own x.
    bool is_uneven_at(double snr) const;

    //! \p echo's signal gain after clutter removal, from each frame's own x. The derivatives are
    //! those of a filter that takes the frames to be at these \p times.
    gain_expansion exact_gain(const point_echo& echo, const std::vector<float>& times);

private:
    void ramp(cdouble first, double delay, cfloat* out) const;
    void project_row(index number, index rows, matrix& out);
    template <typename Use>
    void for_each_frame(const point_echo& echo, const Use& use);
    void find_mean(const point_echo& echo, const float* times = nullptr);
    void from_each_frame(const point_echo& echo, matrix& shape);
    void from_knots(const point_echo& echo, index steps, matrix& shape);

    struct kept_shape {
        std::optional<std::array<double, 4>> key;
        matrix rows;
    };

    const coherent_run& d_run;
    index d_subcarriers;
    range_profile d_profile;      // of a batch of rows
    std::list<kept_shape> d_kept; //!< the latest first
    volk::vector<cfloat> d_batch;
    matrix d_knots;
    cvector d_knot_sums;
    volk::vector<cfloat> d_ones;
    volk::vector<cfloat> d_row;
    volk::vector<cfloat> d_ramp;
    volk::vector<cfloat> d_step;
    volk::vector<cfloat> d_stretch;
    std::array<volk::vector<cfloat>, 3> d_sums; //!< over the frames, times 1, t and t²
    volk::vector<cfloat> d_minus_mean;
};

} // namespace gr::isac::kernel
