// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

#include <algorithm>

namespace gr::isac::kernel {

/*!
 * Follows a quantity that is measured once a symbol, at whatever bandwidth suits it.
 *
 * Take the quantity v and its rate r to be random walks, measured in white noise. The Kalman
 * filter for that settles into the second-order loop
 *
 *     e = measured − (v + r·Δt),    v ← v + r·Δt + α·e,    r ← r + β·e / Δt,
 *
 * where β = α²/(2 − α) if only the rate walks, as with a wandering crystal, and β is far
 * smaller if only the value does, as with phase noise. The variances that would fix α are not
 * known, and differ by many decades between radios. So loops of both kinds and of each
 * bandwidth run side by side, and the one with the least mean square of e is used: that is
 * what a Kalman filter minimises, and it leaves e white.
 *
 * For small α the damping factor is ζ = α / (2√β), so the first β gives ζ = 0.71. The loops for a
 * walking rate take half of it, and are critically damped. Those for a walking value have ζ = 4.
 *
 * One more candidate holds the quantity constant, as a shared oscillator does. It adds no
 * noise of its own, so it is preferred until another is clearly better.
 *
 * Time is in symbols, and may run backwards.
 */
template <typename Value>
class tracking_loop
{
public:
    tracking_loop()
    {
        d_loops.push_back({ 0, 0 });
        for (const double alpha : bandwidths) {
            d_loops.push_back({ alpha, square(alpha) / (2 - alpha) / 2 });
            d_loops.push_back({ alpha, square(alpha) / square(2 * heavy_damping) });
        }
    }

    //! Starts from a rough value and rate.
    void start(double time, Value value, Value rate)
    {
        for (loop& each : d_loops) {
            each.rate = rate;
            each.error = 0;
        }
        d_loops[constant].rate = 0;
        d_best = first_choice;
        d_errors = 0;
        d_recent_jumps = 0;
        move_to(time, value);
    }

    //! Takes the quantity to have jumped, and to go on at its rate.
    void move_to(double time, Value value)
    {
        for (loop& each : d_loops) {
            each.value = value;
        }
        d_time = time;
        d_averaged = 0;
    }

    //! Takes the quantity to have changed by exactly this.
    void shift(Value change)
    {
        for (loop& each : d_loops) {
            each.value += change;
        }
    }

    //! Gives every loop this rate, and the best one's value, so that slow ones need not pull in.
    void settle(Value rate)
    {
        const Value value = d_loops[d_best].value;
        for (index i = constant + 1; i < count(d_loops); ++i) {
            d_loops[i].value = value;
            d_loops[i].rate = rate;
        }
        if (d_best != constant) {
            d_loops[constant].value = value;
            d_averaged = 0;
        }
        d_errors = std::min(d_errors, errors_kept);
    }

    Value at(double time) const { return d_loops[d_best].value + rate() * (time - d_time); }
    Value rate() const { return d_loops[d_best].rate; }

    //! Whether the quantity neither moves smoothly nor keeps jumping.
    bool is_constant() const { return d_best == constant && d_recent_jumps < repeated_jumps; }

    //! Returns the value at \p time, as now estimated.
    Value update(double time, Value measured)
    {
        const double step = time - d_time;
        const double span = std::max(1.0, std::abs(step));
        const double usual = d_loops[d_best].error;
        if (d_errors >= least_errors && std::norm(measured - at(time)) > jump * usual * span) {
            // The errors creep up meanwhile, so that a lasting change is not jumps for ever.
            for (loop& each : d_loops) {
                each.error += (each.error + std::norm(measured - at(time)) / square(jump)) / jump;
            }
            move_to(time, measured);
            ++d_recent_jumps;
            return measured;
        }
        d_recent_jumps *= 1 - 1 / real(longest_average);
        d_loops[constant].alpha = 1 / real(std::min(++d_averaged, longest_average));
        const double weight = span < 2 ? 1 / real(std::min(++d_errors, error_memory)) : 0;
        for (loop& each : d_loops) {
            const Value error = measured - (each.value + each.rate * step);
            each.error += (std::norm(error) - each.error) * weight;
            // After a gap the prediction is the less sure, and the error says more of the rate.
            const double alpha = &each == &d_loops[constant] ? each.alpha : each.alpha * span;
            each.value += each.rate * step + std::min(alpha, 1.0) * error;
            each.rate +=
                std::min(each.beta * square(span), most_beta) * error / std::copysign(span, step);
        }
        d_time = time;
        choose();
        return d_loops[d_best].value;
    }

private:
    struct loop {
        double alpha;
        double beta;
        Value value{};
        Value rate{};
        double error = 0; // the mean square of e
    };

    //! Steps of 2.5 in α leave e within a few percent of the best that any α gives.
    static constexpr std::array bandwidths{ 1.0, 0.5, 0.25, 0.1, 0.04, 0.015 };
    static constexpr double heavy_damping = 4;
    static constexpr double most_beta = 0.5;      // that of the widest loop
    static constexpr double repeated_jumps = 1.5; // more than one
    static constexpr index constant = 0;       // the place in d_loops of the one that holds still
    static constexpr index first_choice = 5;   // α = 0.25 pulls in within a few symbols
    static constexpr index least_errors = 8;   // before which they rank nothing
    static constexpr index errors_kept = 32;   // after settle(), the past counts as so many
    static constexpr index error_memory = 256; // symbols, which give a mean square to under 10 %
    static constexpr index longest_average = 4096; // symbols: the constant follows slower drifts
    //! Over n symbols, noise makes a loop seem better than the constant by up to this over n.
    static constexpr double constant_margin = 8;
    //! In variances: an error of seven standard deviations is no noise.
    static constexpr double jump = 49;

    void choose()
    {
        if (d_errors < least_errors) {
            return;
        }
        const auto best =
            std::min_element(d_loops.begin(), d_loops.end(), [](const loop& a, const loop& b) {
                return a.error < b.error;
            });
        const double margin = 1 + constant_margin / real(d_errors);
        d_best =
            d_loops[constant].error <= margin * best->error ? constant : best - d_loops.begin();
    }

    std::vector<loop> d_loops;
    index d_best = first_choice;
    double d_time = 0;
    index d_errors = 0;   // how many the mean squares rest on
    index d_averaged = 0; // the measurements that the constant is the mean of
    double d_recent_jumps = 0;
};

/*!
 * What may stay in a frame of the \p error that a loop leaves, whose noise has this \p variance.
 *
 * A loop is slow to follow a rare small step, which would then show as a target at zero range.
 * So whatever is more than noise is taken out at once, while the loop goes its own pace.
 */
inline cdouble limited_to_noise(cdouble error, double variance)
{
    constexpr double most = 2; // times the variance: more would add to the noise's own peaks
    const double power = std::norm(error);
    return power > most * variance ? error * std::sqrt(most * variance / power) : error;
}

} // namespace gr::isac::kernel
