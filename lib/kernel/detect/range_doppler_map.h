// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/array_beams.h"
#include "kernel/dwell/range_doppler_cells.h"

namespace gr::isac::kernel {

/*!
 * The strength of the strongest beam at each range and Doppler shift, with two beams a cell.
 *
 * It only proposes peaks. Their heights and places come from a fit to the frames.
 */
class range_doppler_map
{
public:
    struct point {
        index bin;
        index range;
    };

    //! A peak, as interpolated from the points around it.
    struct peak {
        point at;
        point_echo echo; //!< its place only
        double strength;
    };

    //! \p run must outlive it.
    range_doppler_map(const coherent_run& run, const parameters& params);

    //! From the run as it stands. \p kappa and \p beams must outlive their use.
    void compute(const cfloat* kappa, array_beams& beams);

    //! Adds an echo as coherent_run::add() does, wherever its strength reaches \p faintest.
    void add(const float* shape, const cvector& amplitudes, double faintest);

    //! The highest power in the cells of one element's history, less another \p shape.
    double highest_difference(const float* history, const float* shape);

    const range_doppler_cells& cells() const { return d_cells; }
    point highest() const { return d_highest; }
    point nearest(const point_echo& echo) const;
    double strength(const point& at) const
    {
        return d_strengths[d_cells.row(at.bin, at.range)][at.range % vector_width];
    }

    //! False for the Doppler shifts that go with the clutter.
    bool is_searched(index bin) const { return d_scales[d_cells.row(bin, 0)] > 0; }

    //! The strength at \p at in the beam of one of describe()'s peaks.
    double strength_in_beam(const point& at, const cvector& steering) const
    {
        return std::norm(cdouble(d_cells.beam(at.bin, at.range, steering))) *
               d_scales[d_cells.row(at.bin, 0)];
    }
    void steering_for(const bearing& from, cvector& out) const;

    //! The median strength of the cells over all angles. It is that of the noise wherever echoes
    //! and their sidelobes fill under half of the Doppler shifts.
    level_estimate floor();

    //! The least share of a peak's strength that its nearest point has.
    double worst_scallop() const;

    //! Appends the points that no neighbour exceeds, from strengths[0] to below strengths[1].
    void find_peaks(const interval& strengths, std::vector<point>& found) const;
    peak describe(const point& at);

private:
    void find_scales();
    void scan(index strip, const simd::row_list& rows);
    point point_at(index row, index lane) const;
    void find_highest();
    bool is_peak(const point& at) const;

    const coherent_run& d_run;
    index d_elements;
    range_doppler_cells d_cells;
    fourier d_fft;
    cvector d_sums;
    //! For each row of a strip, what turns a power into a strength; zero where nothing is sought.
    std::vector<float> d_scales;
    std::vector<index> d_all_rows;
    std::vector<index> d_some_rows;

    const cfloat* d_kappa = nullptr;
    array_beams* d_beams = nullptr;

    matrix d_strengths;          // a row for each strip row of the cells
    std::vector<float> d_maxima; // of each of those
    point d_highest{};
    matrix d_shape_cells;
    matrix d_difference;

    std::vector<float> d_row_means;
    cvector d_snapshot;
    cvector d_steering;
};

} // namespace gr::isac::kernel
