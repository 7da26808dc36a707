// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/reference/symbol_finder.h"

#include "kernel/dsp/simd.h"

namespace gr::isac::kernel {
namespace {

// Over 16 unrelated samples the mismatch is this low at one position in five million.
constexpr double worst_new_mismatch = 0.2;
// Where a symbol is expected, there is only one position to be wrong about.
constexpr double worst_expected_mismatch = 0.35;
// What rounding to 12 bits leaves. A mismatch or an offset (in subcarriers) below it is none.
constexpr double exact = 1e-4;
// A mismatch this many times the usual one may mean that a new burst began a little late.
constexpr double surprise = 4;
// Symbols to average over: a clock 20 ppm off slips a sample in some 170 of 288 samples.
constexpr index memory = 32;
constexpr index fewest_to_slip = memory / 4; // symbols: the means of fewer are too noisy to follow
constexpr double clearly_better = 2;         // a new position must divide the mismatch by this

} // namespace

symbol_finder::symbol_finder(const parameters& params, index from)
    : d_subcarriers(params.subcarriers), d_prefix(params.prefix_length()), d_next(from)
{
}

std::array<index, 2> symbol_finder::extent() const
{
    return { d_next - d_prefix - 1, d_next + 2 * (d_subcarriers + d_prefix) + d_prefix + 1 };
}

// The sums slide along with the prefix, in double precision, so that silence still gives zero.
std::vector<double> symbol_finder::mismatches(sent_streams& sent, index first, index number) const
{
    const cfloat* prefix = sent.view(first, number + d_prefix + d_subcarriers);
    const cfloat* again = prefix + d_subcarriers;
    std::vector<double> found(number, 1);
    const double whole =
        simd::energy(prefix, number + d_prefix) + simd::energy(again, number + d_prefix);
    constexpr double rounding = 1e-10; // of all the energy
    double both = 0;
    cdouble inner = 0;
    const auto add = [&](index i, double sign) {
        const cdouble early(prefix[i]);
        const cdouble late(again[i]);
        both += sign * (std::norm(early) + std::norm(late));
        inner += sign * std::conj(early) * late;
    };
    for (index i = 0; whole > 0 && i + 1 < number + d_prefix; ++i) {
        add(i, +1);
        if (const index start = i + 1 - d_prefix; start >= 0) {
            found[start] = both > rounding * whole ? 1 - 2 * std::sqrt(std::norm(inner)) / both : 1;
            add(start, -1);
        }
    }
    return found;
}

// It looks a prefix further than a symbol, so that the flank of a later match is not taken.
symbol_finder::match symbol_finder::best_from(sent_streams& sent, index first) const
{
    const index length = d_subcarriers + d_prefix;
    const auto all = mismatches(sent, first, length + d_prefix);
    auto best = std::min_element(all.begin(), all.begin() + length);
    const bool flank = *std::min_element(best, best + d_prefix + 1) < *best;
    return { first + (best - all.begin()), flank ? 1 : *best };
}

// The start of a symbol that follows the last one directly, give or take a slip of the clock.
std::optional<index> symbol_finder::follow(sent_streams& sent)
{
    const auto now = mismatches(sent, d_next - 1, 3);
    if (now[1] > surprise * d_usual[1] + exact) {
        const match other = best_from(sent, d_next - d_prefix / 2);
        if (other.mismatch < std::min(now[1] / clearly_better, worst_new_mismatch)) {
            return other.start;
        }
    }
    if (now[1] > worst_expected_mismatch) {
        return std::nullopt;
    }
    for (std::size_t i = 0; i < d_usual.size(); ++i) {
        d_usual.at(i) += (now[i] - d_usual.at(i)) / real(std::min(d_symbols, memory));
    }
    const index step = std::min_element(d_usual.begin(), d_usual.end()) - d_usual.begin() - 1;
    if (step == 0 || d_usual[1] < exact || d_symbols < fewest_to_slip) {
        return d_next;
    }
    d_usual.fill(d_usual[1]);
    return d_next + step;
}

// The middle of the prefix is clear of shaping and of a filter's ringing.
void symbol_finder::measure_offset(sent_streams& sent, index start)
{
    const index length = d_prefix - 2 * (d_prefix / 4);
    const cfloat* middle = sent.view(start + d_prefix / 4, length + d_subcarriers);
    const cdouble turn(simd::inner(middle, middle + d_subcarriers, length));
    d_turn += (turn - d_turn) / real(std::min(++d_symbols, memory));
    d_cycles += wrapped(std::arg(d_turn) / (2 * pi) - d_cycles);
}

symbol_finder::slot symbol_finder::next(sent_streams& sent)
{
    const index length = d_subcarriers + d_prefix;
    if (d_prefix == 0) { // nothing marks the symbols, so they must start at sample 0
        d_next += modulo(-d_next, length) + length;
        return { d_next - length, false, 0 };
    }
    if (d_following &&
        std::abs(d_cycles) < exact) { // a transmitter's own samples need no more than this
        const cfloat* prefix = sent.view(d_next, length);
        if (std::equal(prefix, prefix + d_prefix, prefix + d_subcarriers) &&
            prefix[0] != prefix[d_prefix - 1]) {
            d_next += length;
            return { d_next - length, false, 0 };
        }
    }
    std::optional<index> start = d_following ? follow(sent) : std::nullopt;
    if (!start) {
        const match found = best_from(sent, d_next);
        start = found.mismatch < worst_new_mismatch ? std::optional(found.start) : std::nullopt;
    }
    d_following = start.has_value();
    d_next = start.value_or(d_next) + length;
    if (start) {
        measure_offset(sent, *start);
    }
    return { d_next - length,
             !start,
             std::abs(d_cycles) < exact ? 0 : d_cycles / real(d_subcarriers) };
}

} // namespace gr::isac::kernel
