// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/vectors.h"

namespace gr::isac::kernel {

/*!
 * Moves a channel from the subcarriers of one transmitter to those of another, where the two share
 * the band as combs.
 *
 * Subcarriers that are D apart tell a span of S/D samples of delay. Each new value is the best
 * linear estimate from its known neighbours, for echoes in the range window and for weaker ones
 * anywhere in that span. Echoes are then right even at the band's edges and beside its holes. The
 * noise passes as it is, so it stays white.
 */
class comb_shifter
{
public:
    //! Echoes are expected within so many samples of delay.
    explicit comb_shifter(double window_samples) : d_window(window_samples) {}

    //! Prepares to move from where the real \p precision [S] is above 0 to where \p wanted is. It
    //! then sets the precision for the new values, which is 0 where too little is known nearby.
    void prepare(const cfloat* wanted, cfloat* precision, index size);

    //! Moves one \p row [S] in place.
    void apply(cfloat* row);

private:
    struct estimate {
        index subcarrier;
        index first; // among the known ones
        cvector weights;
        std::vector<float> powers; // of those
    };

    void design();

    double d_window;
    index d_size = 0;
    std::vector<index> d_known;
    std::vector<index> d_wanted;
    std::vector<estimate> d_estimates;
    cvector d_packed;
};

} // namespace gr::isac::kernel
