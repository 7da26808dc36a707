// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/echo_shape.h"

#include "kernel/array/peak_shape.h"

#include <utility>

namespace gr::isac::kernel {
namespace {

// Frames after which a product in single precision is worked out afresh, before its error shows.
constexpr index longest_recurrence = 64;
// Uneven sidelobes are ignored while their bound is under this many times the echo's tolerance.
// The bound is seldom reached, and even then that is half the noise.
constexpr double bound_over_usual = 10;
// Rows that are projected together, which keeps the vector registers full.
constexpr index rows_in_batch = 4;
// These bound the shapes that are kept. The second is 16 MiB.
constexpr index most_kept = 64;
constexpr index most_kept_floats = index{ 1 } << 22U;

} // namespace

echo_shape::echo_shape(const coherent_run& run, index subcarriers)
    : d_run(run),
      d_subcarriers(subcarriers),
      d_profile(
          std::min(rows_in_batch, run.weights().frames()), subcarriers, run.profile().delays()),
      d_batch(d_profile.samples().rows() * subcarriers),
      d_ones(subcarriers, 1),
      d_row(subcarriers),
      d_ramp(subcarriers),
      d_step(subcarriers)
{
    d_profile.set_weights(d_ones.data());
}

//! out[s] = first·exp(−j·2π·s·delay), with s counted from the middle.
void echo_shape::ramp(cdouble first, double delay, cfloat* out) const
{
    // Each stretch is a multiple of the first, which spares most of a slow recurrence.
    const index stretch = std::min(2 * vector_width, d_subcarriers);
    steer(d_ones.data(), first * phasor(-delay * centred(0, d_subcarriers)), delay, stretch, out);
    const cdouble step = phasor(-delay * real(stretch));
    cdouble rotation = step;
    for (index s = stretch; s < d_subcarriers; s += stretch, rotation *= step) {
        simd::scale(out, cfloat(rotation), std::min(stretch, d_subcarriers - s), &out[s]);
    }
}

void echo_shape::forget()
{
    for (kept_shape& each : d_kept) {
        each.key.reset();
    }
}

//! Takes d_row as row \p number of \p rows, and projects each batch into \p out once it is whole.
void echo_shape::project_row(index number, index rows, matrix& out)
{
    const index place = number % d_profile.samples().rows();
    std::copy(d_row.begin(), d_row.end(), &d_batch[place * d_subcarriers]);
    if (place + 1 == d_profile.samples().rows() || number + 1 == rows) {
        d_profile.project(d_batch.data(), d_batch.data());
        std::copy_n(d_profile.samples()[0], (place + 1) * out.columns(), out[number - place]);
    }
}

//! Calls use(m) for each frame, with u·|x|² ⊙ (echo + d_minus_mean) in d_row.
template <typename Use>
void echo_shape::for_each_frame(const point_echo& echo, const Use& use)
{
    const run_weights& weights = d_run.weights();
    if (weights.frames() > 1) {
        ramp(phasor(echo.doppler), echo.walk, d_step.data());
    }
    for (index m = 0; m < weights.frames(); ++m) {
        if (m % longest_recurrence == 0) {
            const double time = centred(m, weights.frames());
            ramp(phasor(echo.doppler * time), echo.delay + echo.walk * time, d_ramp.data());
        }
        const bool usable = weights.usable(m);
        simd::weigh_ramp(usable ? d_run.frames()[m].x : d_ones.data(),
                         usable ? weights.doppler_taper()[m] : 0,
                         d_minus_mean.data(),
                         d_step.data(),
                         d_subcarriers,
                         d_ramp.data(),
                         d_row.data());
        use(m);
    }
}

//! The part of the echo that went out with the clutter. Without \p times, only the first of d_sums
//! is made.
void echo_shape::find_mean(const point_echo& echo, const float* times)
{
    const run_weights& weights = d_run.weights();
    d_minus_mean.assign(d_subcarriers, 0);
    if (!weights.removes_clutter()) {
        return;
    }
    for (auto& sum : d_sums) {
        sum.assign(d_subcarriers, 0);
    }
    // The frames of one time are added up first.
    d_stretch.assign(d_subcarriers, 0);
    for_each_frame(echo, [&](index m) {
        simd::add_scaled(d_row.data(), 1, d_subcarriers, d_stretch.data());
        if (m + 1 == weights.frames() || (times != nullptr && times[m + 1] != times[m])) {
            float factor = 1;
            for (auto& sum : d_sums) {
                simd::add_scaled(d_stretch.data(), factor, d_subcarriers, sum.data());
                factor *= times != nullptr ? times[m] : 0;
            }
            std::fill(d_stretch.begin(), d_stretch.end(), cfloat());
        }
    });
    for (index s = 0; s < d_subcarriers; ++s) {
        d_minus_mean[s] = std::isnormal(weights.sent()[s]) ? -d_sums[0][s] / weights.sent()[s] : 0;
    }
}

// Subcarrier s keeps sent − |Σ p·echo|² / sent, and a walk gives it a Doppler shift of its own.
gain_expansion echo_shape::exact_gain(const point_echo& echo, const std::vector<float>& times)
{
    const run_weights& weights = d_run.weights();
    find_mean(echo, times.data());
    const double rate = 2 * pi / real(weights.frames());
    gain_expansion gain{ weights.total_gain() };
    for (index s = 0; s < d_subcarriers; ++s) {
        if (!std::isnormal(weights.sent()[s])) {
            continue;
        }
        const cdouble mean = -cdouble(d_minus_mean[s]);
        const cdouble timed(d_sums[1][s]);
        const double taper = weights.range_taper()[s];
        const double slope = 2 * taper * rate * (std::conj(mean) * timed).imag();
        const double curvature = 2 * taper * square(rate) *
                                 ((std::conj(mean) * cdouble(d_sums[2][s])).real() -
                                  std::norm(timed) / weights.sent()[s]);
        const std::array shifts{ 1.0, -centred(s, d_subcarriers) / real(d_subcarriers) };
        gain.value -= weights.total_gain() * weights.spectrum()[s] * std::norm(mean);
        for (index a = 0; a < 2; ++a) {
            gain.slopes[a] += shifts[a] * slope;
            for (index b = 0; b < 2; ++b) {
                gain.curvatures[a][b] += shifts[a] * shifts[b] * curvature;
            }
        }
    }
    return gain;
}

void echo_shape::from_each_frame(const point_echo& echo, matrix& shape)
{
    const run_weights& weights = d_run.weights();
    find_mean(echo);
    for_each_frame(echo, [&](index m) {
        for (index s = 0; weights.tapered() && s < d_subcarriers; ++s) {
            d_row[s] *= weights.range_taper()[s];
        }
        project_row(m, weights.frames(), shape);
    });
}

// Where all frames have one spectrum, their profiles differ only by a factor and by the walk.
// They are then interpolated between those of a few delays, the knots.
void echo_shape::from_knots(const point_echo& echo, index steps, matrix& shape)
{
    const run_weights& weights = d_run.weights();
    const index frames = weights.frames();
    const index length = d_profile.length();
    const double frames_per_step = real(frames - 1) / real(steps);
    d_knots.reshape(steps + 2, 2 * length);
    for (index knot = 0; knot <= steps; ++knot) {
        ramp(1, echo.delay + echo.walk * frames_per_step * centred(knot, steps + 1), d_row.data());
        for (index s = 0; s < d_subcarriers; ++s) {
            d_row[s] *= weights.spectrum()[s];
        }
        project_row(knot, steps + 1, d_knots);
    }
    d_knot_sums.assign(steps + 1, 0);
    const cdouble step = phasor(echo.doppler);
    cdouble rotation = phasor(echo.doppler * centred(0, frames));
    for (index m = 0; m < frames; ++m, rotation *= step) {
        const double place = real(m) / frames_per_step;
        const index knot = std::min(floor_index(place), steps - 1);
        const cdouble factor = rotation * weights.frame_gains()[m];
        const std::array shares{ cfloat(factor * (real(knot + 1) - place)),
                                 cfloat(factor * (place - real(knot))) };
        simd::sum_rows({ d_knots[knot], 2 * length, length, 2, length }, shares.data(), shape[m]);
        d_knot_sums[knot] += shares[0];
        d_knot_sums[knot + 1] += shares[1];
    }
    if (weights.removes_clutter()) {
        float* sum = d_knots[steps + 1];
        simd::sum_rows(
            { d_knots[0], 2 * length, length, steps + 1, length }, d_knot_sums.data(), sum);
        for (index m = 0; m < frames; ++m) {
            const auto share = static_cast<float>(weights.frame_gains()[m] / weights.total_gain());
            simd::add_rows(sum, -share, 1, length, shape[m]);
        }
    }
}

bool echo_shape::is_uneven_at(double snr) const
{
    return d_run.weights().uneven_sidelobes() * snr >= bound_over_usual * negligible_error;
}

const float* echo_shape::of(const point_echo& echo)
{
    const run_weights& weights = d_run.weights();
    const std::array key{ echo.delay, echo.doppler, echo.walk, echo.tolerance };
    auto kept = std::find_if(d_kept.begin(), d_kept.end(), [&](const kept_shape& each) {
        return !each.key || each.key == key;
    });
    if (kept == d_kept.end()) {
        const index floats = count(d_kept) * weights.frames() * 2 * d_profile.length();
        const bool full =
            count(d_kept) == most_kept || (count(d_kept) > 1 && floats > most_kept_floats);
        kept = full ? std::prev(kept) : d_kept.emplace(kept);
    }
    d_kept.splice(d_kept.begin(), d_kept, kept);
    matrix& shape = kept->rows;
    if (std::exchange(kept->key, key) == key) {
        return shape[0];
    }
    shape.reshape(weights.frames(), 2 * d_profile.length());
    // Between knots c cells apart, a subcarrier's phase changes by φ ≤ π·c, and a straight line
    // misses φ⁴/120 of its energy. The mean over the band is (π·c)⁴/600.
    const double cells = std::abs(echo.walk) * real((weights.frames() - 1) * d_subcarriers);
    const double steps = std::floor(pi * cells / std::sqrt(std::sqrt(600 * echo.tolerance))) + 1;
    if (!is_uneven_at(negligible_error / echo.tolerance) && steps < real(weights.frames() - 1)) {
        from_knots(echo, static_cast<index>(steps), shape);
    } else {
        from_each_frame(echo, shape);
    }
    return shape[0];
}

} // namespace gr::isac::kernel
