// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/iq_balance.h"

#include <Eigen/Cholesky>

namespace gr::isac::kernel {
namespace {

constexpr double kept_share = 0.9; // of the past, at each refit: images change with heat alone
// A transmitter's image is taken up only at five deviations, or it would add noise to x.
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

iq_balance::iq_balance(index channels, index transmitters)
    : d_none{ 0, 0, std::vector<per_transmitter>(transmitters) },
      d_block(channels, d_none),
      d_past(channels, d_none),
      d_transmitters(transmitters)
{
}

void iq_balance::learn(index channel, const cvector& residual, const cvector& own, const rows& sent)
{
    sums& block = d_block[channel];
    const double left = quick_energy(residual);
    // The noise's own image is in both I and the residual, and counts twice in the error.
    block.own += quick_energy(own) + left;
    block.error += inner(own, residual);
    for (index m = 0; m < count(sent); ++m) {
        block.sent[m].own += quick_energy(sent[m]);
        block.sent[m].both += inner(own, sent[m]);
        block.sent[m].error += inner(sent[m], residual);
    }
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
    std::fill(d_past.begin(), d_past.end(), d_none);
    std::fill(d_block.begin(), d_block.end(), d_none);
    d_noise = d_values = 0;
    d_turns = 0;
    d_symbols = 0;
}

// Each βₙ is eliminated from the normal equations, which leaves one for each transmitter.
std::vector<cdouble> iq_balance::transmitter_changes() const
{
    const index size = count(d_transmitters);
    std::vector<cdouble> changes(size);
    const bool has_turned = std::norm(d_turns) < (1 - least_difference) * square(d_symbols);
    if (!has_turned && size == 1) {
        return changes;
    }
    Eigen::MatrixXcd distinct = Eigen::MatrixXcd::Zero(size, size);
    Eigen::VectorXcd error = Eigen::VectorXcd::Zero(size);
    for (const sums& past : d_past) {
        for (index m = 0; m < size && past.own > 0; ++m) {
            const per_transmitter& sent = past.sent[m];
            distinct(m, m) += (has_turned ? 1 : 1 + least_difference) * sent.own;
            error(m) += sent.error - std::conj(sent.both) * past.error / past.own;
            for (index j = 0; j < size; ++j) {
                distinct(m, j) -= std::conj(sent.both) * past.sent[j].both / past.own;
            }
        }
    }
    const Eigen::VectorXcd solution = distinct.ldlt().solve(error);
    for (index m = 0; m < size; ++m) {
        const double energy = std::norm(d_transmitters[m] + solution(m)) * distinct(m, m).real();
        changes[m] = energy * d_values > significant * d_noise ? solution(m) : 0;
    }
    return changes;
}

void iq_balance::refit(std::vector<cdouble>& images)
{
    for (index n = 0; n < count(images); ++n) {
        sums& past = d_past[n];
        const sums& block = d_block[n];
        past.own = kept_share * past.own + block.own;
        past.error = block.error;
        for (index m = 0; m < count(past.sent); ++m) {
            per_transmitter& sent = past.sent[m];
            sent = { kept_share * sent.own + block.sent[m].own,
                     kept_share * sent.both + block.sent[m].both,
                     kept_share * sent.error + block.sent[m].error };
        }
    }
    const std::vector<cdouble> changes = transmitter_changes();
    for (index n = 0; n < count(images); ++n) {
        sums& past = d_past[n];
        for (index m = 0; m < count(changes); ++m) {
            past.error -= past.sent[m].both * changes[m];
        }
        const cdouble own = past.own > 0 ? past.error / past.own : 0;
        images[n] += own;
        // What a transmitter's β was not yet allowed to take up waits for more evidence.
        for (index m = 0; m < count(changes); ++m) {
            past.sent[m].error -=
                std::conj(past.sent[m].both) * own + past.sent[m].own * changes[m];
        }
    }
    std::transform(changes.begin(),
                   changes.end(),
                   d_transmitters.begin(),
                   d_transmitters.begin(),
                   std::plus());
    std::fill(d_block.begin(), d_block.end(), d_none);
    d_turns *= kept_share;
    d_symbols *= kept_share;
    d_noise = d_values = 0;
}

} // namespace gr::isac::kernel
