// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/search/residual.h"

#include "kernel/dsp/simd.h"
#include "require.h"

namespace gr::isac::kernel {
namespace {

constexpr index dopplers_per_cell = 3;
constexpr index most_history = index{ 1 } << 28U;

} // namespace

residual::residual(const parameters& params, index frames, bool remove_clutter)
    : d_elements(params.elements),
      d_subcarriers(params.subcarriers),
      d_count(frames),
      d_remove_clutter(remove_clutter),
      d_profile(d_elements, d_subcarriers, params.delays()),
      d_noise(d_elements, d_subcarriers),
      d_response(d_elements),
      d_row(d_subcarriers)
{
    if (frames == 1) {
        d_dopplers = { 0 };
        return;
    }
    const index floats = d_elements * d_profile.samples().columns();
    require(frames * std::max(floats, 2 * d_elements * d_subcarriers) <= most_history,
            "{} frames of this size are too many to integrate: they take over 1 GiB",
            frames);
    d_history.reshape(frames, floats);
    d_turns.reshape(2, frames);
    d_turned.reshape(2, floats);
    for (index bin = 0; bin < dopplers_per_cell * frames; ++bin) {
        const double doppler = wrapped(real(bin) * doppler_step());
        if (std::abs(doppler) >= clutter_notch()) {
            d_dopplers.push_back(doppler);
        }
    }
}

double residual::doppler_step() const { return 1 / real(dopplers_per_cell * d_count); }

double residual::clutter_notch() const { return d_remove_clutter ? 0.5 / real(d_count) : 0; }

double residual::gain(double doppler) const
{
    if (!d_remove_clutter) {
        return d_gain;
    }
    const double frames = real(d_count);
    return d_gain *
           (1 - square(std::sin(pi * doppler * frames) / (frames * std::sin(pi * doppler))));
}

// The least-squares static channel, Σ y·conj(x) / Σ|x|², comes out of every frame.
const frame* residual::without_clutter(const frame* frames)
{
    const index length = d_elements * d_subcarriers;
    d_sent.assign(d_subcarriers, std::numeric_limits<float>::min());
    d_still.assign(length, 0);
    for (index m = 0; m < d_count; ++m) {
        for (index s = 0; s < d_subcarriers; ++s) {
            d_sent[s] += std::norm(frames[m].x[s]);
        }
    }
    for (index m = 0; m < d_count; ++m) {
        for (index s = 0; s < d_subcarriers; ++s) {
            d_row[s] = std::conj(frames[m].x[s]) / d_sent[s];
        }
        for (index row = 0; row < length; row += d_subcarriers) {
            for (index s = 0; s < d_subcarriers; ++s) {
                d_still[row + s] += frames[m].y[row + s] * d_row[s];
            }
        }
    }
    d_moving.resize(d_count * length);
    d_moving_frames.resize(d_count);
    for (index m = 0; m < d_count; ++m) {
        cfloat* moving = &d_moving[m * length];
        for (index row = 0; row < length; row += d_subcarriers) {
            for (index s = 0; s < d_subcarriers; ++s) {
                moving[row + s] = frames[m].y[row + s] - d_still[row + s] * frames[m].x[s];
            }
        }
        d_moving_frames[m] = { moving, frames[m].x, frames[m].sector_deg };
    }
    return d_moving_frames.data();
}

bool residual::load(const frame* frames)
{
    d_frames = d_remove_clutter ? without_clutter(frames) : frames;
    const double kept = d_remove_clutter ? 1 - 1 / real(d_count) : 1;
    d_gain = 0;
    d_samples = 0;
    d_energies.assign(d_elements, 0);
    for (index m = 0; m < d_count; ++m) {
        if (!d_filter.apply(d_frames[m], d_subcarriers, d_profile)) {
            return false;
        }
        d_gain += d_filter.gain;
        d_samples += kept * real(d_filter.used);
        for (index n = 0; n < d_elements; ++n) {
            d_energies[n] += d_profile.energies()[n];
        }
        if (d_count > 1) {
            std::copy_n(d_profile.samples()[0], d_history.columns(), d_history[m]);
        }
    }
    d_noise.begin(d_frames[d_count - 1], d_filter, d_profile, kept);
    d_bandwidth = d_filter.bandwidth;
    return d_samples > 1;
}

const range_profile& residual::at(double doppler)
{
    if (d_count == 1) {
        return d_profile;
    }
    const cdouble step = phasor(-doppler);
    cdouble turn = phasor(-doppler * centred(0, d_count));
    for (index m = 0; m < d_count; ++m, turn *= step) {
        d_turns[0][m] = static_cast<float>(turn.real());
        d_turns[1][m] = static_cast<float>(turn.imag());
    }
    const index floats = d_history.columns();
    simd::multiply(
        { d_turns[0], d_count, d_history[0], floats, d_turned[0], floats, 2, d_count, floats });
    const index length = d_profile.length();
    for (index n = 0; n < d_elements; ++n) {
        const float* by_cosine = d_turned[0] + 2 * n * length;
        const float* by_sine = d_turned[1] + 2 * n * length;
        float* out = d_profile.samples()[n];
        for (index r = 0; r < length; ++r) {
            out[r] = by_cosine[r] - by_sine[length + r];
            out[length + r] = by_cosine[length + r] + by_sine[r];
        }
    }
    return d_profile;
}

void residual::add(const point_echo& echo, const cfloat* kappa, double sign)
{
    const auto& [frequency, delay, value] = echo.point;
    const cdouble gamma = sign * value / (real(d_elements) * echo.gain);
    steer(kappa,
          gamma * phasor(-frequency * centred(0, d_elements)),
          frequency,
          d_elements,
          d_response.data());
    at(echo.doppler).snapshot(delay, d_snapshot);
    for (index n = 0; n < d_elements; ++n) {
        const cdouble response(d_response[n]);
        d_energies[n] += 2 * (std::conj(response) * cdouble(d_snapshot[n])).real() +
                         std::norm(response) * echo.gain;
    }
    if (d_count > 1) {
        add_to_each_frame(echo);
        return;
    }
    steer(d_frames->x,
          phasor(-delay * centred(0, d_subcarriers)),
          delay,
          d_subcarriers,
          d_row.data());
    d_profile.add(d_response, d_row.data(), d_profile.samples()[0]);
}

void residual::add_to_each_frame(const point_echo& echo)
{
    const auto turn = [&](index m) { return cfloat(phasor(echo.doppler * centred(m, d_count))); };
    // The part of a slow echo that went out with the clutter is not there to subtract.
    d_still.assign(d_subcarriers, 0);
    for (index m = 0; d_remove_clutter && m < d_count; ++m) {
        const cfloat now = turn(m);
        for (index s = 0; s < d_subcarriers; ++s) {
            d_still[s] += now * (std::norm(d_frames[m].x[s]) / d_sent[s]);
        }
    }
    const double delay = echo.point.delay;
    for (index m = 0; m < d_count; ++m) {
        const cfloat* x = d_frames[m].x;
        const cfloat now = turn(m);
        steer(x, phasor(-delay * centred(0, d_subcarriers)), delay, d_subcarriers, d_row.data());
        for (index s = 0; s < d_subcarriers; ++s) {
            d_row[s] *= now - d_still[s];
            d_filter.weights[s] = std::conj(x[s]);
        }
        d_profile.set_weights(d_filter.weights.data());
        d_profile.add(d_response, d_row.data(), d_history[m]);
    }
}

double residual::best_doppler(const point_echo& echo, const cfloat* kappa)
{
    steer(kappa, 1, echo.point.frequency, d_elements, d_response.data());
    d_series.assign(d_count, 0);
    for (index m = 0; m < d_count; ++m) {
        d_profile.snapshot(d_history[m], echo.point.delay, d_snapshot);
        for (index n = 0; n < d_elements; ++n) {
            d_series[m] += cdouble(std::conj(d_response[n]) * d_snapshot[n]);
        }
    }
    const auto outside_notch = [&](double doppler) {
        return std::copysign(std::max(std::abs(doppler), clutter_notch()), doppler);
    };
    const auto fit = [&](double doppler) {
        doppler = outside_notch(doppler);
        const cdouble step = phasor(doppler);
        cdouble sum = 0;
        for (const cdouble value : d_series) {
            sum = sum * step + value;
        }
        return std::norm(sum) / gain(doppler);
    };
    double doppler = echo.doppler;
    double step = doppler_step();
    for (int pass = 0; pass < 4; ++pass, step /= 4) {
        const double move = parabola_peak(fit(doppler - step), fit(doppler), fit(doppler + step));
        doppler = outside_notch(doppler + std::clamp(move, -1.0, 1.0) * step);
    }
    return wrapped(doppler);
}

void residual::estimate_noise(const point_echo& strongest)
{
    at(strongest.doppler).snapshot(strongest.point.delay, d_snapshot);
    d_noise.estimate(d_energies, d_samples, d_snapshot, strongest.gain);
}

} // namespace gr::isac::kernel
