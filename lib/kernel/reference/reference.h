// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/vectors.h"
#include "kernel/reference/symbol_finder.h"
#include "kernel/reference/waveform.h"
#include <gnuradio/isac/kernel/modulator.h>

namespace gr::isac::kernel {

//! One transmitted symbol, or a symbol's length of silence.
struct sent_symbol {
    index start = 0;   //!< the number of the transmitted sample at which its prefix starts
    double offset = 0; //!< of a cabled reference's carrier, in cycles a sample; x is rid of it
    bool silent = true;
    rows x; //!< [M, S]

    //! Whether a transmitter sends in it.
    bool has(index transmitter) const { return quick_energy(x[transmitter]) > 0; }
};

//! What was sent, as samples and as symbols: a loop, a recording or a stream.
class reference
{
public:
    //! \p loops has the loop of each transmitter, one after another.
    reference(const parameters& params, const cvector& loops);
    reference(const parameters& params, sent_streams samples);
    reference(const reference&) = delete;
    reference& operator=(const reference&) = delete;

    index transmitters() const { return d_streams.size(); }
    sent_streams& streams() { return d_streams; }

    //! The transmitter on which the receiver aligns.
    index leader() const { return d_leader; }
    void lead_with(index transmitter) { d_leader = transmitter; }

    //! The samples of that one.
    sent_samples& samples() { return d_streams[d_leader]; }
    const sent_samples& samples() const { return d_streams[d_leader]; }

    //! The symbols in a loop; 0 for anything else.
    index loop_symbols() const { return d_loop_symbols; }

    //! A place for next(), before the first symbol that starts at \p sample or later.
    symbol_finder from(index sample) const { return { d_params, sample }; }

    //! Reads the symbol at \p place, and moves that on. False if a stream has yet to bring it.
    bool next(symbol_finder& place, sent_symbol& symbol);

    //! What is wrong, if under half of the energy that next() has passed lies in symbols.
    std::optional<std::string> fault() const;

private:
    double transform(sent_symbol& symbol, index transmitter);

    parameters d_params;
    std::vector<waveform> d_loops;
    index d_loop_symbols = 0;
    sent_streams d_streams;
    index d_leader = 0;
    modulator d_modulator;
    cvector d_window;
    cvector d_ramp;
    reals d_energies;               // of each transmitter, in the latest symbol
    std::optional<double> d_energy; // of the samples that next() has passed
    double d_energy_in_symbols = 0;
};

} // namespace gr::isac::kernel
