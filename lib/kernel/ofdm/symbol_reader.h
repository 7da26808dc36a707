// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/ofdm/alignment.h"
#include <gnuradio/isac/kernel/leakage_canceller.h>

namespace gr::isac::kernel {

//! Demodulates symbols under one alignment, and sees whether it still holds.
class symbol_reader
{
public:
    struct outcome {
        bool aligned; //!< as far as a steady path can tell
        bool dc_spike;
    };

    //! The transform starts \p early samples before the end of the prefix.
    symbol_reader(const parameters& params, alignment where, index early);

    const alignment& where() const { return d_where; }

    //! The samples that symbol number \p symbol needs: the first, and the one past the last.
    std::array<index, 2> extent(index symbol) const;

    //! The first symbol that needs no sample before \p sample.
    index first_symbol_from(index sample) const;

    //! \p x holds what was sent, and loses its DC subcarrier if that is spoilt.
    outcome read(const sample_queue& queue, index symbol, cfloat* y, cfloat* x);

    //! The samples of a symbol, prefix first, as [channels, symbol length].
    void copy(const sample_queue& queue, index symbol, cfloat* samples) const;

private:
    bool blank_dc_spike(cfloat* y, cfloat* x) const;
    bool still_there(const std::vector<leakage_canceller::fit>& fits);

    index d_subcarriers;
    index d_prefix;
    index d_early;
    alignment d_where;
    std::vector<index> d_starts;
    std::array<index, 2> d_extent{};
    std::vector<cvector> d_ramps;
    modulator d_modulator;
    std::optional<leakage_canceller> d_canceller;
    cvector d_unswapped;
    cvector d_spare;
};

/*!
 * How early the transform should start, judged by the symbols in [\p from, \p end).
 *
 * A radio's filters ring into the next symbol, which favours an early start, most of all
 * under strong leakage; distant targets favour a late one.
 */
index best_start(const parameters& params,
                 const alignment& where,
                 const waveform& sent,
                 const sample_queue& queue,
                 index from,
                 index end);

} // namespace gr::isac::kernel
