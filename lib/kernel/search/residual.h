// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/search/echo_fitter.h"

namespace gr::isac::kernel {

//! A run as one κ and one sector see it: echoes are fitted to it and taken out of it, and the
//! noise is estimated from what is left.
class residual
{
public:
    residual(const parameters& params, const detector_settings& settings);
    residual(const residual&) = delete; // its parts refer to each other
    residual& operator=(const residual&) = delete;

    //! False if too few frames can be used. \p frames and \p kappa must outlive their use.
    bool load(const frame* frames, const cfloat* kappa, const interval& frequencies);

    coherent_run& run() { return d_run; }
    const run_weights& weights() const { return d_run.weights(); }
    echo_fitter& fitter() { return d_fitter; }
    const float* shape_of(const point_echo& echo) { return d_shape.of(echo); }

    index elements() const { return count(d_amplitudes); }
    const cfloat* kappa() const { return d_kappa; }
    const interval& frequencies() const { return d_frequencies; }

    //! The variance of the elements' numbers under |κ|².
    double aperture() const { return d_aperture; }

    //! The best fit near \p echo, which must not be subtracted at present.
    point_echo refitted(const point_echo& echo);

    void subtract(const point_echo& echo) { add(echo, -1); }
    void restore(const point_echo& echo) { add(echo, 1); }

    //! Estimates the noise afresh, leaving out all that lies at the place of \p strongest.
    void estimate_noise(const point_echo& strongest);
    void estimate_noise(const cvector& snapshot, double gain);

    //! From now on, a noise estimate clearly above \p floor gives way to it.
    void limit_noise(const level_estimate& floor);

    //! N·N0: the mean strength of noise alone.
    double noise() const { return d_noise; }

    //! The level with known noise that is as rare as \p strength is with the noise as estimated.
    double level(double strength) const;

private:
    void apply_limit();
    void add(const point_echo& echo, double sign);

    coherent_run d_run;
    echo_shape d_shape;
    echo_fitter d_fitter;
    const cfloat* d_kappa = nullptr;
    interval d_frequencies{};
    double d_aperture = 0;
    double d_noise = 0;
    double d_noise_samples = 0;
    std::optional<level_estimate> d_floor;
    cvector d_amplitudes;
};

} // namespace gr::isac::kernel
