// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dwell/range_profile.h"

namespace gr::isac::kernel {

//! Equally spaced delays within a profile's window, ends included. All are in cycles a subcarrier.
class range_grid
{
public:
    range_grid(const range_profile& profile, const interval& delays, index points);
    range_grid(const range_profile& profile, index points)
        : range_grid(profile, profile.delays(), points)
    {
    }

    index points() const { return d_points; }
    index padded_points() const { return round_up(d_points, vector_width); }
    double step() const { return d_step; }
    double delay(double point) const { return d_first + point * d_step; }

    //! Turns complex rows of profile samples into complex rows of padded_points() values.
    void interpolate(const matrix& samples, matrix& values) const;

    //! The same for one strip of vector_width points, from \p rows rows of \p length samples.
    void interpolate(index strip, const float* samples, index rows, index length, float* out) const;

    //! ‖z‖² at each point: the power over all elements, which needs no κ.
    const std::vector<float>& array_power(const range_profile& profile);

private:
    //! vector_width neighbouring points, which draw on the same few samples.
    struct strip_weights {
        index first_sample;
        matrix weights;
    };

    index d_points;
    double d_first;
    double d_step;
    std::vector<strip_weights> d_strips;
    matrix d_values;
    std::vector<float> d_power;
};

} // namespace gr::isac::kernel
