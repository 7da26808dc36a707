// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detect/beam_bank.h"
#include "kernel/dsp/simd.h"
#include "kernel/dwell/range_grid.h"

namespace gr::isac::kernel {

//! The paper's angle-delay map, |aᴴ(θ; κ)·z(τ)|², at every point of a grid.
class power_map
{
public:
    struct cell {
        index angle;
        index range;
        float power;
    };

    //! One row for each of \p frequencies, which \p beams must span.
    void compute(const beam_bank& beams,
                 const std::vector<double>& frequencies,
                 const range_grid& ranges);

    //! For any array: write(angle, row) fills a row of padded_points() and returns its highest.
    template <typename Write>
    void fill(index angles, const range_grid& ranges, const Write& write)
    {
        d_ranges = ranges.points();
        d_power.reshape(angles, ranges.padded_points());
        d_row_maxima.resize(angles);
        for (index angle = 0; angle < angles; ++angle) {
            d_row_maxima[angle] = write(angle, d_power[angle]);
        }
    }

    index angles() const { return d_power.rows(); }
    index ranges() const { return d_ranges; }
    const float* operator[](index angle) const { return d_power[angle]; }

    cell highest() const;
    cell highest_at(index range) const;

    //! The highest power at each range.
    const std::vector<float>& ridge();

    //! The highest few cells of at least \p lowest that no neighbour exceeds.
    const std::vector<cell>& peaks(float lowest);

private:
    bool is_peak(index angle, index range) const;

    index d_ranges = 0;
    matrix d_beams_on_grid;
    std::vector<simd::tap_weights> d_weights;
    matrix d_power;
    std::vector<float> d_row_maxima;
    std::vector<float> d_ridge;
    std::vector<cell> d_peaks;
};

} // namespace gr::isac::kernel
