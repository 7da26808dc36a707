// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/iq_balance.h"

namespace gr::isac::kernel {
namespace {

constexpr double kept_share = 0.9; // of the past, at each review: images change with heat alone
// The transmitter's image is taken up only at five deviations, or it would add noise to x.
constexpr double significant = 25;
// Of T, the part that I does not share must be this large to tell the two apart: the rest of
// the model is not exact enough for less.
constexpr double least_difference = 1e-3;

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

void iq_balance::forget() { std::fill(d_past.begin(), d_past.end(), sums{}); }

// Each βₙ is eliminated from the normal equations, which leaves one for β.
void iq_balance::review(std::vector<cdouble>& images)
{
    double whole = 0;
    double distinct = 0;
    cdouble error = 0;
    for (index n = 0; n < count(images); ++n) {
        sums& past = d_past[n];
        const sums& block = d_block[n];
        past = { kept_share * past.own + block.own,
                 kept_share * past.sent + block.sent,
                 kept_share * past.both + block.both,
                 block.own_error,
                 block.sent_error };
        if (past.own > 0) {
            whole += past.sent;
            distinct += past.sent - std::norm(past.both) / past.own;
            error += past.sent_error - std::conj(past.both) * past.own_error / past.own;
        }
    }
    cdouble change = distinct > least_difference * whole ? error / distinct : 0;
    if (std::norm(d_transmitter + change) * distinct * d_values <= significant * d_noise) {
        change = 0;
    }
    d_transmitter += change;
    for (index n = 0; n < count(images); ++n) {
        const sums& past = d_past[n];
        images[n] += past.own > 0 ? (past.own_error - past.both * change) / past.own : 0;
    }
    std::fill(d_block.begin(), d_block.end(), sums{});
    d_noise = d_values = 0;
}

} // namespace gr::isac::kernel
