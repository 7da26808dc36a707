// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/ofdm/comb_shifter.h"
#include "kernel/ofdm/pair_fit.h"
#include <gnuradio/isac/kernel/turn_corrector.h>

namespace gr::isac::kernel {

/*!
 * What frame_sum is to one transmitter: it turns the symbols of M transmitters and N channels into
 * frames of M·N elements.
 *
 * A frame is Y = H ⊙ x′ for the pair_fit H, where x′² is the harmonic mean of the transmitters'
 * precisions. The noise, summed over the elements, is then that of a symbol on every subcarrier.
 * Combs are first moved to one set of subcarriers, and turns afterwards to one instant.
 */
class pair_frames
{
public:
    pair_frames(const parameters& params, index symbols);

    //! Takes the next symbol: \p y [N, S] and \p x [M, S], or null for one that is missing.
    void add(const cfloat* y, const cfloat* x);

    //! As turn_corrector::take().
    bool take(cfloat* y, cfloat* x, cfloat* slope, bool at_end)
    {
        return d_turns.take(y, x, slope, at_end);
    }

    //! The share of the frames with all their symbols in which the streams were not told apart.
    double inseparable() const { return d_whole > 0 ? real(d_inseparable) / real(d_whole) : 0; }

private:
    void close_frame();
    void shift_combs();
    bool are_combs();

    parameters d_params;
    index d_symbols;
    pair_fit d_fit;
    std::vector<comb_shifter> d_combs; // for each transmitter but the first
    turn_corrector d_turns;
    index d_added = 0;
    index d_present = 0;
    index d_whole = 0;
    index d_inseparable = 0;
    cvector d_ones;
    cvector d_y;
    cvector d_x;
    cvector d_slope;
};

} // namespace gr::isac::kernel
