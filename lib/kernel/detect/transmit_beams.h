// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"
#include <gnuradio/isac/kernel/array_geometry.h>
#include <gnuradio/isac/kernel/detector.h>

namespace gr::isac::kernel {

/*!
 * Combines M transmitters whose phases at a target are not known, as they stand apart.
 *
 * The M beams of a DFT across them keep all of an echo's energy and leave the noise white. So the
 * strongest has at least one transmitter's SNR and at most M times that, wherever the target is.
 * Each beam is searched with the receivers alone.
 */
class transmit_beams
{
public:
    //! \p receivers are the parameters of one beam, and a run has \p length frames.
    transmit_beams(const parameters& receivers, index beams, index length);

    //! A run of one beam, valid until the next call. One transmitter is its own beam.
    const frame* form(const frame* run, index beam);

    //! Of a run's rows from \p first on, those from \p latest on are from a further beam. A target
    //! that an earlier beam has too keeps its stronger row, and the strongest row comes first.
    void merge(std::vector<detection>& rows, index first, index latest) const;

    //! Raises the maps of \p view to those of another beam.
    static void merge(std::optional<search_view>& view, const std::optional<search_view>& other);

private:
    bool same_cell(const detection& a, const detection& b) const;

    parameters d_params;
    array_geometry d_array;
    index d_beams;
    index d_length;
    cvector d_y;
    std::vector<frame> d_frames;
};

} // namespace gr::isac::kernel
