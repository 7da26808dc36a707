// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/search/residual.h"

#include "kernel/search/false_alarm.h"

namespace gr::isac::kernel {

residual::residual(const parameters& params, const detector_settings& settings)
    : d_run(params, settings),
      d_shape(d_run, params.subcarriers),
      d_fitter(d_run, d_shape, params),
      d_amplitudes(params.elements)
{
}

bool residual::load(const frame* frames, const cfloat* kappa, const interval& frequencies)
{
    d_kappa = kappa;
    d_frequencies = frequencies;
    d_aperture = simd::moments_of(kappa, elements()).spread();
    d_fitter.begin(kappa, frequencies);
    d_shape.forget();
    d_floor.reset();
    return d_run.load(frames);
}

point_echo residual::refitted(const point_echo& echo)
{
    return d_fitter.finish(d_fitter.fit(echo, d_noise), d_noise);
}

void residual::add(const point_echo& echo, double sign)
{
    element_amplitudes(echo, d_kappa, sign, d_amplitudes);
    d_run.add(d_shape.of(echo), d_amplitudes, d_fitter.snapshot(echo), echo.gains.signal);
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

} // namespace gr::isac::kernel
