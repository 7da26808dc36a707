// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/array/line_beams.h"
#include "kernel/array/steered_beams.h"
#include "kernel/detect/echo_fitter.h"

#include <memory>

namespace gr::isac::kernel {

//! A run as one array model and one sector see it: echoes are fitted to it and taken out of it,
//! and the noise is estimated from what is left.
class residual
{
public:
    residual(const parameters& params, const detector_settings& settings);
    residual(const residual&) = delete; // its parts refer to each other
    residual& operator=(const residual&) = delete;

    //! False if too few frames can be used. \p frames and \p model must outlive their use.
    bool load(const frame* frames, const array_model& model);

    coherent_run& run() { return d_run; }
    const run_weights& weights() const { return d_run.weights(); }
    echo_fitter& fitter() { return d_fitter; }
    echo_shape& shapes() { return d_shape; }

    interval delays() const { return d_params.delays(); }
    index elements() const { return count(d_amplitudes); }
    const cfloat* kappa() const { return d_kappa; }
    array_beams& beams() { return *d_beams; }

    //! A number that stays the same for as long as the beams do.
    index beam_changes() const { return d_beam_changes; }

    //! The beams, if they are those of a uniform line without coupling.
    const line_beams* line() const { return d_beams == d_line.get() ? d_line.get() : nullptr; }

    //! The beams, if they are not.
    steered_beams& steered() { return *d_steered; }

    //! Each element's amplitude of \p echo, times \p sign.
    const cvector& amplitudes(const point_echo& echo, double sign);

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

    //! Whether echoes that are not subtracted hold much of the energy.
    bool cluttered() const { return d_cluttered; }

    //! The level with known noise that is as rare as \p strength is with the noise as estimated.
    double level(double strength) const;

    //! The chance that noise has a peak above \p level anywhere, between points of a grid too.
    double false_alarms(double level) const;

    //! The level that just passes if the noise is known. With an estimated noise, it is higher.
    double level_needed(const detector_settings& settings) const;

private:
    void apply_limit();
    void add(const point_echo& echo, double sign);

    parameters d_params;
    coherent_run d_run;
    echo_shape d_shape;
    echo_fitter d_fitter;
    const cfloat* d_kappa = nullptr;
    std::unique_ptr<line_beams> d_line;
    std::unique_ptr<steered_beams> d_steered;
    array_beams* d_beams = nullptr; //!< whichever of the two is in use
    index d_beam_changes = 0;
    bool d_cluttered = false;
    double d_noise = 0;
    double d_noise_samples = 0;
    std::optional<level_estimate> d_floor;
    cvector d_amplitudes;
};

} // namespace gr::isac::kernel
