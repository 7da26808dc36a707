// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/detect/residual.h"

#include "kernel/array/false_alarm.h"

namespace gr::isac::kernel {

residual::residual(const parameters& params, const detector_settings& settings)
    : d_params(params),
      d_run(params, settings),
      d_shape(d_run, params.subcarriers),
      d_fitter(d_run, d_shape, params),
      d_amplitudes(params.elements)
{
    if (line_beams::serves(params)) {
        d_line = std::make_unique<line_beams>(params);
        d_beams = d_line.get();
    } else {
        d_steered = std::make_unique<steered_beams>(params);
        d_beams = d_steered.get();
    }
}

bool residual::load(const frame* frames, const array_model& model)
{
    if (model.mixing != nullptr && !d_steered) {
        d_steered = std::make_unique<steered_beams>(d_params);
    }
    d_beams = d_line && model.mixing == nullptr ? static_cast<array_beams*>(d_line.get())
                                                : d_steered.get();
    d_beam_changes += d_beams->aim(model, frames->sector_deg) ? 1 : 0;
    d_kappa = model.kappa;
    d_fitter.begin(*d_beams);
    d_shape.forget();
    d_floor.reset();
    return d_run.load(frames);
}

point_echo residual::refitted(const point_echo& echo)
{
    return d_fitter.finish(d_fitter.fit(echo, d_noise), d_noise);
}

const cvector& residual::amplitudes(const point_echo& echo, double sign)
{
    const cdouble gamma = sign * echo.value / (real(elements()) * echo.gains.signal);
    d_beams->respond(echo, gamma, d_amplitudes.data());
    return d_amplitudes;
}

void residual::add(const point_echo& echo, double sign)
{
    d_run.add(d_shape.of(echo), amplitudes(echo, sign), d_fitter.snapshot(echo), echo.gains.signal);
}

void residual::estimate_noise(const point_echo& strongest)
{
    estimate_noise(d_fitter.snapshot(strongest), strongest.gains.signal);
}

void residual::estimate_noise(const cvector& snapshot, double gain)
{
    const noise_estimator& estimate = d_run.estimate_noise(snapshot, gain);
    d_noise = real(elements()) * estimate.through(d_kappa);
    d_noise_samples = estimate.samples();
    d_cluttered = estimate.cluttered();
    apply_limit();
}

void residual::limit_noise(const level_estimate& floor)
{
    d_floor = floor;
    apply_limit();
}

void residual::apply_limit()
{
    constexpr double deviations = 4; // so that chance alone does not choose the lower of the two
    if (d_floor &&
        d_floor->strength * std::exp(deviations / std::sqrt(d_floor->samples)) < d_noise) {
        d_noise = std::max(d_floor->strength, d_run.resolvable_noise() * real(elements()));
        d_noise_samples = d_floor->samples;
    }
}

double residual::level(double strength) const
{
    return known_noise_level(strength / d_noise, d_noise_samples);
}

double residual::false_alarms(double level) const
{
    const auto [near, far] = d_params.delays();
    return false_alarm_probability(
        level,
        d_beams->excursions(level),
        continuous_excursions(level, weights().bandwidth(), far - near),
        continuous_excursions(level, weights().duration(), 1 - 2 * clutter_notch(weights())));
}

double residual::level_needed(const detector_settings& settings) const
{
    if (settings.threshold) {
        // A bound will do, and clutter removal does not double the noise gain at any shift.
        const double most_gain = 2 * weights().full_gains().noise;
        return *settings.threshold / (most_gain * d_noise);
    }
    // The mean number of false alarms is K·exp(−level), where K changes slowly with the level. So a
    // few rounds of a fixed-point iteration settle, from a start where that mean is far below one.
    constexpr double first_level = 25;
    constexpr int rounds = 3;
    const double wanted = -std::log1p(-settings.pfa);
    double level = first_level;
    for (int round = 0; round < rounds && level > 0; ++round) {
        level += std::log(-std::log1p(-false_alarms(level)) / wanted);
    }
    return std::isfinite(level) ? std::max(level, 0.0) : 0;
}

} // namespace gr::isac::kernel
