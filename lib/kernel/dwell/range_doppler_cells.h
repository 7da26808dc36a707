// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dwell/coherent_run.h"
#include "kernel/dwell/range_grid.h"

namespace gr::isac::kernel {

/*!
 * Each element's matched filter output at about two points a cell in range and in Doppler.
 * It needs neither κ nor the sector. The elements share an arbitrary phase at each point.
 *
 * Where fast targets would walk through range cells, the frames are first split into Doppler
 * bands. Each band is moved in range as a target at its middle moves, and then transformed.
 *
 * Ranges are kept in strips of vector_width, and each strip has a row for each Doppler shift, in
 * the order that the transforms leave them in.
 */
class range_doppler_cells
{
public:
    range_doppler_cells(const coherent_run& run, const parameters& params);

    void compute(const coherent_run& run);

    //! The cells of one element's \p history.
    void transform(const float* history, float* cells);

    //! The Doppler bins, and the shift of one in cycles a frame.
    index dopplers() const { return d_dopplers; }
    double doppler(double bin) const { return wrapped(bin / real(d_dopplers)); }
    const range_grid& ranges() const { return d_grids[d_grids.size() / 2]; }
    index strips() const { return ranges().points() / vector_width; }

    //! For each element, strips() · dopplers() strip rows.
    const matrix& values() const { return d_values; }
    matrix& values() { return d_values; }

    //! The strip row that holds a point.
    index row(index bin, index range) const
    {
        return range / vector_width * d_dopplers + d_places[bin];
    }
    index bin(index row) const { return d_bins[row % d_dopplers]; }
    void snapshot(index bin, index range, cvector& out) const;

    //! The output of the beam with this \p steering vector at a point.
    cfloat beam(index bin, index range, const cvector& steering) const
    {
        const float* value = d_values[0] + row(bin, range) * simd::strip_row + range % vector_width;
        cfloat sum = 0;
        for (const cfloat weight : steering) {
            sum += std::conj(weight) * cfloat(value[0], value[vector_width]);
            value += d_values.columns();
        }
        return sum;
    }

private:
    //! The tables of one size of FFT.
    struct plan {
        explicit plan(index size);
        cvector twiddles;
        std::vector<index> order;
    };

    //! Rows of a band that are moved alike.
    struct stretch {
        index first;
        index rows;
        index grid;
    };

    void prepare_bands();
    index grid_for(index band, index step) const;
    void transform_band(index band, const float* rows, float* cells);

    index d_frames;
    index d_length; //!< of a profile
    index d_dopplers;
    double d_fastest_walk; //!< in cells, over the run
    index d_bands;
    index d_hop;   //!< frames from one row of a band to the next
    index d_steps; //!< the rows of a band
    plan d_across_bands;
    plan d_along_band;
    cvector d_window;
    std::vector<float> d_scales; //!< undo the window's droop across a band
    std::vector<index> d_places; //!< each bin's row in a strip
    std::vector<index> d_bins;
    std::vector<std::vector<stretch>> d_stretches; //!< for each band
    std::vector<range_grid> d_grids; //!< moved by equal steps, with the middle one in place

    matrix d_band_rows;
    matrix d_strip;
    matrix d_values;
};

} // namespace gr::isac::kernel
