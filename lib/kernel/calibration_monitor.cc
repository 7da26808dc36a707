// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/learner_core.h"
#include <gnuradio/isac/kernel/calibration_monitor.h>
#include <gnuradio/isac/kernel/em_learner.h>

#include <utility>

namespace gr::isac::kernel {

struct calibration_monitor::state {
    state(const parameters& params, std::optional<anchor> known)
        : judge(params, em_learner::default_memory, known), fitter(params)
    {
    }

    learner_core judge;
    wave_fitter fitter;
    std::string last_state = "learning";
};

calibration_monitor::calibration_monitor(const parameters& params, std::optional<anchor> known)
    : d_state(std::make_unique<state>(params, known))
{
}

calibration_monitor::~calibration_monitor() = default;

void calibration_monitor::observe(const std::vector<frame>& frames, const cvector& kappa)
{
    normalised_kappa(kappa, d_state->judge.params().elements);
    for (const frame& input : frames) {
        d_state->judge.learn(input);
    }
}

void calibration_monitor::finish() { d_state->judge.finish(); }

void calibration_monitor::reset(const std::optional<calibration>& guess)
{
    d_state->judge.reset(guess);
    d_state->last_state = "learning";
}

void calibration_monitor::configure(const parameters& params,
                                    std::optional<anchor> known,
                                    int integrate)
{
    d_state->judge.configure(params, known, integrate);
    d_state->fitter = wave_fitter(params);
}

void calibration_monitor::set_coupling(bool learned) { d_state->judge.set_coupling(learned); }

void calibration_monitor::set_known_angle(std::optional<double> angle_deg)
{
    d_state->judge.set_known_angle(angle_deg);
}

calibration calibration_monitor::assess(const cvector& kappa)
{
    state& s = *d_state;
    const int elements = s.judge.params().elements;
    calibration result = s.judge.result();
    const cvector told = std::exchange(result.kappa, normalised_kappa(kappa, elements));
    if (!result.loss_db || result.frames_used == 0) {
        return result;
    }
    // Beyond this distance, peaks are found in the wrong directions and lead descent astray.
    constexpr double lost = 0.1;
    if (!result.coupling.empty() ||
        (!s.fitter.array().is_line() && s.fitter.distance(result.kappa, told) > lost)) {
        result.kappa = told;
        s.last_state = result.state;
        return result;
    }
    for (index n = 0; n < elements; ++n) {
        result.kappa[n] *= std::norm(told[n]) > 0 ? 1 : 0;
    }
    result.kappa = energy(result.kappa) > 0 ? normalised_kappa(result.kappa, elements) : told;
    result.kappa = s.fitter.aligned(result.kappa, told);

    // κ̂ is as far from the truth as from what the echoes say, less their own error.
    const double distance = s.fitter.distance(result.kappa, told);
    const double distance_db = -decibels(1 - std::min(distance, 1 - 1.0 / elements));
    result.loss_db = std::max(*result.loss_db, distance_db - *result.loss_db);
    if (result.state == "converged") {
        result.state = s.last_state == "misfit" ? "learning" : s.last_state;
        judge(result, false);
    }
    s.last_state = result.state;
    return result;
}

cvector calibration_monitor::movers(const cvector& kappa)
{
    const int elements = d_state->judge.params().elements;
    const cvector normalised = normalised_kappa(kappa, elements);
    const manifold& array = d_state->fitter.array();
    cvector rows;
    for (const echo& each : d_state->judge.leading_movers()) {
        const wave fitted = d_state->fitter.fit(each, normalised);
        const cvector row = array.tilted(
            each.snapshot, -fitted.frequency, std::sqrt(trust(each, fitted, array.spare())));
        rows.insert(rows.end(), row.begin(), row.end());
    }
    return rows;
}

} // namespace gr::isac::kernel
