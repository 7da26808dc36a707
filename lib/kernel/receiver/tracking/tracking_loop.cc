// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/receiver/tracking/tracking_loop.h"

#include <algorithm>

namespace gr::isac::kernel {
namespace {

// The candidates are a constant, a held line, the line that is fitted to all, and then the walks.
constexpr index constant = 0;
constexpr index held_line = 1;
constexpr index fitted_line = 2;
constexpr index first_choice = 6; // its gain of 0.27 pulls in within a few symbols

// The variances of a symbol's steps, over that of a measurement. From one to the next the gain
// falls by about 2.5, which leaves the error within a few percent of the best. Where the value
// walks, as with phase noise, the rate still has to follow a crystal within some hundred symbols.
constexpr std::array value_steps{ 0.0,  0.0, 0.0, 1e8, 10.0, 1.0, 0.1, 1e-2,
                                  1e-3, 0.0, 0.0, 0.0, 0.0,  0.0, 0.0, 0.0 };
constexpr std::array rate_steps{ 0.0,   0.0, 1e-16, 1e3,  1e-4, 1e-5, 1e-6, 1e-8,
                                 1e-10, 1.0, 2e-2,  4e-4, 1e-5, 2e-7, 4e-9, 1e-11 };

constexpr double unknown_value = 1e6; // a variance that lets the next measurement decide
// The variance of a rate: to a sample's worth in ten symbols, or as the first 256 symbols give it.
constexpr double rough_rate = 1e-2;
constexpr double settled_rate = 1e-6;

constexpr index least_measurements = 8;    // before which the risks rank nothing
constexpr index settled_measurements = 32; // after settle(), the past counts as so many
// Symbols. At 20 MS/s a walker's echo turns twice in them, so that it shows in the witness in full.
constexpr index memory = 4096;
//! Over n symbols, noise makes a filter seem better than a constant by up to this over n.
constexpr double chance_margin = 8;
constexpr double jump = 49;            // in variances: seven standard deviations are no noise
constexpr double repeated_jumps = 1.5; // more than one

} // namespace

void tracking_loop::start(double time, double value, double rate)
{
    *this = {};
    d_rates.fill(rate);
    d_rates[constant] = 0;
    std::fill(d_rate_variances.begin() + fitted_line, d_rate_variances.end(), rough_rate);
    d_best = d_sharpest = first_choice;
    move_to(time, value);
    std::fill(d_value_variances.begin() + fitted_line, d_value_variances.end(), unknown_value);
}

void tracking_loop::move_to(double time, double value)
{
    d_values.fill(value);
    d_covariances.fill(0);
    std::fill(d_value_variances.begin() + fitted_line, d_value_variances.end(), 1);
    d_time = time;
    d_sum = d_sum_weight = 0;
}

void tracking_loop::shift(double change)
{
    for (double& value : d_values) {
        value += change;
    }
    d_sum += change * d_sum_weight;
}

void tracking_loop::settle(double rate)
{
    hold();
    const double still = d_values[constant];
    move_to(d_time, d_values[d_best]);
    d_values[constant] = still;
    std::fill(d_rates.begin() + held_line, d_rates.end(), rate);
    std::fill(d_rate_variances.begin() + fitted_line, d_rate_variances.end(), settled_rate);
    d_witness_values = d_witness_rates = {};
    d_witness = 0;
    d_measurements = std::min(d_measurements, settled_measurements);
}

void tracking_loop::hold()
{
    if (d_best != constant && d_sum_weight > 0) {
        d_values[constant] = d_sum / d_sum_weight;
    }
    d_sum = d_sum_weight = 0;
    d_values[held_line] = d_values[fitted_line];
    d_rates[held_line] = d_rates[fitted_line];
}

bool tracking_loop::is_constant() const
{
    return d_best == constant && d_recent_jumps < repeated_jumps;
}

double tracking_loop::noise_of(const measurement& next) const
{
    return d_weight > 0 ? d_weight / next.weight : 1;
}

bool tracking_loop::is_jump(const measurement& next) const
{
    const double spread = std::max({ 1.0, std::abs(next.time - d_time), noise_of(next) });
    return d_measurements >= least_measurements &&
           square(next.value - at(next.time)) > jump * d_innovations[d_best] * spread;
}

double tracking_loop::peek(const measurement& next) const
{
    if (!(next.weight > 0)) {
        return at(next.time);
    }
    if (is_jump(next)) {
        return next.value;
    }
    const double step = next.time - d_time;
    const double variance = d_value_variances[d_best] + 2 * step * d_covariances[d_best] +
                            square(step) * d_rate_variances[d_best] +
                            std::max(std::abs(step), 1.0) * value_steps.at(d_best);
    return at(next.time) + variance / (variance + noise_of(next)) * (next.value - at(next.time));
}

double tracking_loop::update(const measurement& next)
{
    if (!(next.weight > 0)) {
        return at(next.time);
    }
    if (is_jump(next)) {
        // The innovations creep up meanwhile, so that a lasting change is not jumps for ever.
        const double size = square(next.value - at(next.time));
        for (double& innovation : d_innovations) {
            innovation += (innovation + size / square(jump)) / jump;
        }
        move_to(next.time, next.value);
        ++d_recent_jumps;
        return next.value;
    }
    d_measurements = std::min(d_measurements + 1, memory);
    const double share = 1 / real(d_measurements);
    d_recent_jumps *= 1 - 1 / real(memory);
    d_weight += (next.weight - d_weight) * (d_weight > 0 ? share : 1);
    d_sum += next.weight * next.value;
    d_sum_weight += next.weight;
    // An error of the direct path's own amplitude is no disturbance.
    d_witness += share * (next.witness.value_or(0) - d_witness);
    const double witness = next.witness.value_or(0) - d_witness;
    const double white = next.witness ? 0 : next.variance;
    const double noise = noise_of(next);
    const double trust = 1 / std::max(noise, 1.0);
    const double step = next.time - d_time;
    const double span = std::max(std::abs(step), 1.0);
    const double measured = next.value;
#pragma omp simd
    for (index i = 0; i < candidates; ++i) {
        const double both = d_covariances[i] + step * d_rate_variances[i];
        const double own =
            d_value_variances[i] + step * (d_covariances[i] + both) + span * value_steps[i];
        const double inverse = 1 / (own + noise);
        const double gain = own * inverse;
        const double rate_gain = both * inverse;
        d_value_variances[i] = gain * noise;
        d_covariances[i] = rate_gain * noise;
        d_rate_variances[i] += span * rate_steps[i] - rate_gain * both;

        const double error = measured - d_values[i] - step * d_rates[i];
        const double left = noise * inverse * error;
        d_values[i] = measured - left;
        d_rates[i] += rate_gain * error;
        const double witness_error = witness - d_witness_values[i] - step * d_witness_rates[i];
        d_witness_values[i] = witness - noise * inverse * witness_error;
        d_witness_rates[i] += rate_gain * witness_error;

        const double risk = left * left + 2 * (witness * d_witness_values[i] + gain * white);
        d_risks[i] += share * (trust * risk - d_risks[i]);
        d_innovations[i] += share * (trust * error * error - d_innovations[i]);
        d_witness_innovations[i] +=
            share * (trust * witness_error * witness_error - d_witness_innovations[i]);
    }
    d_time = next.time;
    const double value = d_values[d_best];
    choose(white);
    return value;
}

// A candidate that does not react takes nothing from a mover, so it stays until another is better
// by more than chance, and by more than a mover that has not yet turned far could make it.
void tracking_loop::choose(double variance)
{
    if (d_measurements < least_measurements) {
        return;
    }
    index best = fitted_line;
    d_sharpest = fitted_line;
    double white = d_witness_innovations[constant];
    for (index i = fitted_line; i < candidates; ++i) {
        best = d_risks[i] < d_risks[best] ? i : best;
        d_sharpest = d_innovations[i] < d_innovations[d_sharpest] ? i : d_sharpest;
        white = std::min(white, d_witness_innovations[i]);
    }
    const double movers = d_witness_innovations[constant] - white;
    const double enough =
        d_risks[best] + movers + chance_margin / real(d_measurements) * (white + variance);
    d_best = d_risks[constant] <= enough    ? constant
             : d_risks[held_line] <= enough ? held_line
                                            : best;
    d_sharpest = d_best == best ? d_sharpest : d_best;
}

} // namespace gr::isac::kernel
