// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/iq_balance.h"

namespace gr::isac::kernel {
namespace {

constexpr double kept_share = 0.9; // of the past, at each refit: images change with heat alone
// The transmitter's image is taken up only at five deviations, or it would add noise to x.
constexpr double significant = 25;
// I must have turned so far against T that this share of it differs. With less, the other
// faults' small errors would decide between them.
constexpr double least_difference = 0.05;

} // namespace

void mirror(const cvector& x, cvector& out)
{
    const index size = count(x);
    out.resize(size);
    for (index s = 0; s < size; ++s) {
        const index opposite = 2 * (size / 2) - s;
        out[s] = std::conj(x[opposite < size ? opposite : 0]);
    }
}

void iq_balance::learn(index channel,
                       const cvector& residual,
                       const cvector& own,
                       const cvector& sent)
{
    sums& block = d_block[channel];
    const double left = quick_energy(residual);
    // The noise's own image is in both I and the residual, and counts twice in the error.
    block.own += quick_energy(own) + left;
    block.sent += quick_energy(sent);
    block.both += inner(own, sent);
    block.own_error += inner(own, residual);
    block.sent_error += inner(sent, residual);
    d_noise += left;
    d_values += real(count(residual));
}

void iq_balance::note_carrier(double phase)
{
    d_turns += phasor(-2 * phase);
    ++d_symbols;
}

void iq_balance::forget()
{
    std::fill(d_past.begin(), d_past.end(), sums{});
    d_turns = 0;
    d_symbols = 0;
}

// Each βₙ is eliminated from the normal equations, which leaves one for β.
void iq_balance::refit(std::vector<cdouble>& images)
{
    double distinct = 0;
    cdouble error = 0;
    for (index n = 0; n < count(images); ++n) {
        sums& past = d_past[n];
        const sums& block = d_block[n];
        past = { kept_share * past.own + block.own,
                 kept_share * past.sent + block.sent,
                 kept_share * past.both + block.both,
                 block.own_error,
                 kept_share * past.sent_error + block.sent_error };
        if (past.own > 0) {
            distinct += past.sent - std::norm(past.both) / past.own;
            error += past.sent_error - std::conj(past.both) * past.own_error / past.own;
        }
    }
    const bool has_turned = std::norm(d_turns) < (1 - least_difference) * square(d_symbols);
    cdouble change = has_turned && distinct > 0 ? error / distinct : 0;
    if (std::norm(d_transmitter + change) * distinct * d_values <= significant * d_noise) {
        change = 0;
    }
    d_transmitter += change;
    for (index n = 0; n < count(images); ++n) {
        sums& past = d_past[n];
        const cdouble own = past.own > 0 ? (past.own_error - past.both * change) / past.own : 0;
        images[n] += own;
        // What β was not yet allowed to take up waits for more evidence.
        past.sent_error -= std::conj(past.both) * own + past.sent * change;
    }
    std::fill(d_block.begin(), d_block.end(), sums{});
    d_turns *= kept_share;
    d_symbols *= kept_share;
    d_noise = d_values = 0;
}

} // namespace gr::isac::kernel
