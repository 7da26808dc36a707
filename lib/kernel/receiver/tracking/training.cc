// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/training.h"

namespace gr::isac::kernel {
namespace {

using kind = channel_tracker::refit_kind;

//! Reads the symbols in order, and keeps those from where the path begins to where it ends.
void first_pass(channel_tracker& tracker,
                const sample_queue& queue,
                std::vector<sent_symbol>& symbols)
{
    tracker.plan(count(symbols));
    index first = 0;
    index end = 0;
    while (end < count(symbols)) {
        const bool missing = tracker.read(queue, symbols[end++]) == verdict::misaligned;
        if (missing && end - 1 > first) {
            end -= end - first > 2 ? 2 : 1; // the one before may be cut
            break;
        }
        first = missing ? end : first;
    }
    first += first > 0 && end - first > 1 ? 1 : 0;
    symbols = { symbols.begin() + first, symbols.begin() + end };
    tracker.refit(kind::first);
}

void next_pass(channel_tracker& tracker,
               const sample_queue& queue,
               std::vector<sent_symbol>& symbols,
               kind refit)
{
    std::reverse(symbols.begin(), symbols.end());
    tracker.plan(count(symbols));
    for (const sent_symbol& symbol : symbols) {
        tracker.read(queue, symbol);
    }
    tracker.refit(refit);
}

// A radio's filters ring into the next symbol, which favours an early window, most of all under
// strong leakage. Distant targets favour a late one, so an earlier one must be clearly better.
void place_window(channel_tracker& tracker,
                  index prefix,
                  const sample_queue& queue,
                  const std::vector<sent_symbol>& symbols)
{
    constexpr index tried_symbols = 32; // each place costs a reading of them all
    constexpr double clearly = 0.98;    // of the best misfit so far: about 0.1 dB less
    const auto misfit = [&](index early) {
        tracker.reader().set_early(early);
        reals levels;
        for (index i = std::max<index>(0, count(symbols) - tried_symbols); i < count(symbols);
             ++i) {
            levels.push_back(tracker.misfit(queue, symbols[i]));
        }
        return median(levels);
    };
    index best = tracker.reader().early();
    double least = misfit(best);
    for (const index eighths : { 1, 2, 3, 4 }) { // up to half of the prefix
        if (const double level = misfit(eighths * prefix / 8); level < clearly * least) {
            least = level;
            best = eighths * prefix / 8;
        }
    }
    tracker.reader().set_early(best);
}

} // namespace

std::vector<reals>
mean_power(const std::vector<sent_symbol>& symbols, index transmitters, index subcarriers)
{
    std::vector<reals> power(transmitters, reals(subcarriers));
    for (const sent_symbol& symbol : symbols) {
        for (index m = 0; m < transmitters; ++m) {
            for (index s = 0; s < subcarriers; ++s) {
                power[m][s] += std::norm(symbol.x[m][s]) / real(count(symbols));
            }
        }
    }
    return power;
}

bool train(channel_tracker& tracker,
           const parameters& params,
           const sample_queue& queue,
           std::vector<sent_symbol> symbols)
{
    first_pass(tracker, queue, symbols); // the still channel, strong tones and the images
    if (symbols.empty()) {
        return false;
    }
    next_pass(tracker, queue, symbols, kind::afresh); // the noise floor, and so the packets
    if (tracker.path() == nullptr) {
        next_pass(tracker, queue, symbols, kind::afresh);
        return true;
    }
    if (tracker.transmitters() > 1) { // the others' paths were noise to the loops at first
        next_pass(tracker, queue, symbols, kind::afresh);
    }
    place_window(tracker, params.prefix_length(), queue, symbols);
    next_pass(tracker, queue, symbols, kind::afresh); // the ringing, at that window
    next_pass(tracker, queue, symbols, kind::split);  // the passband
    next_pass(tracker, queue, symbols, kind::settle); // weak tones and ICI, which it hid
    next_pass(tracker, queue, symbols, kind::settle); // the floor without those
    return true;
}

} // namespace gr::isac::kernel
