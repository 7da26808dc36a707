// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/reference/sent_samples.h"

#include <array>

namespace gr::isac::kernel {

/*!
 * Finds one symbol after another in transmitted samples, by their cyclic prefixes.
 *
 * A prefix comes again S samples later, turned by any carrier offset that a cabled reference
 * has. With c = Σ s[i+S]·conj(s[i]) and e = Σ (|s[i]|² + |s[i+S]|²)/2 over a prefix, the
 * mismatch 1 − |c|/e is 0 at a clean symbol and near 1 elsewhere, and arg c gives the offset.
 *
 * A position that is a sample or two off does no harm: the receive windows move with it, so
 * x and Y turn alike.
 */
class symbol_finder
{
public:
    struct slot {
        index start;
        bool silent;   //!< no symbol starts within a symbol's length of here
        double offset; //!< of the reference's carrier, in cycles a sample
    };

    symbol_finder(const parameters& params, index from);

    //! The first sample that next() may look at, and the one past the last.
    std::array<index, 2> extent() const;

    //! Where the next slot starts, at the earliest.
    index position() const { return d_next; }

    slot next(sent_streams& sent);

private:
    struct match {
        index start;
        double mismatch;
    };

    //! Of the prefixes that start at \p first and at the following samples.
    std::vector<double> mismatches(sent_streams& sent, index first, index number) const;
    match best_from(sent_streams& sent, index first) const;
    std::optional<index> follow(sent_streams& sent);
    void measure_offset(sent_streams& sent, index start);

    index d_subcarriers;
    index d_prefix;
    index d_next;
    bool d_following = false;        // the last slot held a symbol
    std::array<double, 3> d_usual{}; // mismatch a sample early, in place and a sample late
    index d_symbols = 0;
    cdouble d_turn = 0;
    double d_cycles = 0; // arg d_turn, unwrapped
};

} // namespace gr::isac::kernel
