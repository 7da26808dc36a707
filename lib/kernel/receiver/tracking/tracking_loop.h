// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

namespace gr::isac::kernel {

/*!
 * Follows a quantity that is measured once a symbol, no faster than it is seen to move.
 *
 * Take the quantity and its rate to be random walks. Their variances are not known, and differ by
 * many decades between radios. So a Kalman filter runs for each of several pairs, beside two
 * candidates that do not react at all: a constant, as a shared oscillator is, and a straight line
 * that changes only at hold(). The candidate with the least mean square error is used.
 *
 * That error cannot be seen, since the measurement m also holds a disturbance c: noise, and any
 * mover near the direct path. A witness w is a second measurement that is disturbed alike, but
 * that the quantity does not move. The direct path's amplitude is one for its phase. If a filter
 * makes m̂ of m and ŵ of w, then its error has the mean square of
 *
 *     (m − m̂)² + 2·w·ŵ,
 *
 * less a term that all filters share. So a mover, which shows in both, is left alone. Without a
 * witness c is taken to be white noise, and w·ŵ is its variance times the filter's gain.
 *
 * Time is in symbols, and may run backwards.
 */
class tracking_loop
{
public:
    struct measurement {
        double time;
        double value;
        double weight = 1;               //!< in proportion to the inverse of its variance
        std::optional<double> witness{}; //!< in the same unit as the value
        double variance = 0;             //!< of its noise, if there is no witness
    };

    //! Starts from a rough value and rate.
    void start(double time, double value, double rate);

    //! Takes the quantity to have jumped, and to go on at its rate.
    void move_to(double time, double value);

    //! Takes the quantity to have changed by exactly this.
    void shift(double change);

    //! Gives every filter this rate, and the best one's value, so that slow ones need not pull in.
    void settle(double rate);

    //! Brings the constant and the straight line up to date. It makes a small step in either.
    void hold();

    double at(double time) const { return d_values[d_best] + d_rates[d_best] * (time - d_time); }
    double rate() const { return d_rates[d_sharpest]; }

    //! Whether the quantity neither moves smoothly nor keeps jumping.
    bool is_constant() const;

    //! What update() would return, with nothing changed.
    double peek(const measurement& next) const;

    //! Returns the value at the measurement's time, as now estimated.
    double update(const measurement& next);

private:
    static constexpr index candidates = 16;
    using each = std::array<double, candidates>;

    double noise_of(const measurement& next) const;
    bool is_jump(const measurement& next) const;
    void choose(double variance);

    each d_values{};
    each d_rates{};
    each d_witness_values{};
    each d_witness_rates{};
    // The covariance of value and rate, in units of a usual measurement's variance.
    each d_value_variances{};
    each d_covariances{};
    each d_rate_variances{};
    // Running means.
    each d_risks{};
    each d_innovations{};
    each d_witness_innovations{};
    double d_weight = 0;
    double d_witness = 0;
    index d_measurements = 0; // how many those rest on

    double d_sum = 0; // of the weighted values since hold()
    double d_sum_weight = 0;
    double d_recent_jumps = 0;
    double d_time = 0;
    index d_best = 0;
    // Of the filters, the one that predicts best. One that follows every step knows no good rate.
    index d_sharpest = 0;
};

} // namespace gr::isac::kernel
