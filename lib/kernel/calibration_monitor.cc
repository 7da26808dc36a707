// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/calibrate/learner_core.h"
#include "kernel/calibrate/quality.h"
#include "require.h"
#include <gnuradio/isac/kernel/bistatic.h>
#include <gnuradio/isac/kernel/calibration_monitor.h>
#include <gnuradio/isac/kernel/em_learner.h>

#include <utility>

namespace gr::isac::kernel {

struct calibration_monitor::state {
    state(const parameters& params, std::optional<anchor> known)
        : learner(monostatic_equivalent(params),
                  em_learner::default_memory,
                  monostatic_equivalent(params, known)),
          fitter(params),
          given(params)
    {
        require(learner.params().elements == params.elements,
                "only the method em can learn from several transmitters that stand apart");
    }

    learner_core learner;
    wave_fitter fitter;
    parameters given;
    learner_state last_state = learner_state::learning;
};

calibration_monitor::calibration_monitor(const parameters& params, std::optional<anchor> known)
    : d_state(std::make_unique<state>(params, known))
{
}

calibration_monitor::~calibration_monitor() = default;

void calibration_monitor::observe(const std::vector<frame>& frames, const cvector& kappa)
{
    normalised_kappa(kappa, d_state->learner.params().elements); // throws if it is no valid κ
    for (const frame& input : frames) {
        d_state->learner.learn(input);
    }
}

void calibration_monitor::finish() { d_state->learner.finish(); }

void calibration_monitor::reset(const std::optional<calibration>& guess)
{
    d_state->learner.reset(guess);
    d_state->last_state = learner_state::learning;
}

void calibration_monitor::configure(const parameters& params,
                                    std::optional<anchor> known,
                                    int integrate)
{
    d_state->learner.configure(
        monostatic_equivalent(params), monostatic_equivalent(params, known), integrate);
    d_state->fitter = wave_fitter(params);
    d_state->given = params;
}

void calibration_monitor::set_coupling(bool learned) { d_state->learner.set_coupling(learned); }

void calibration_monitor::set_direct_path(const cvector& response)
{
    d_state->learner.set_direct_path(response, d_state->given);
}

void calibration_monitor::set_known_angle(std::optional<double> angle_deg)
{
    d_state->learner.set_known_angle(angle_deg);
}

calibration calibration_monitor::assess(const cvector& kappa)
{
    state& s = *d_state;
    const int elements = s.learner.params().elements;
    calibration result = s.learner.result();
    const cvector from_echoes = std::exchange(result.kappa, normalised_kappa(kappa, elements));
    if (!result.loss_db || result.frames_used == 0) {
        return result;
    }
    // Beyond this distance, peaks are found in the wrong directions and lead descent astray.
    constexpr double lost = 0.1;
    if (!result.coupling.empty() ||
        (!s.fitter.array().is_line() && s.fitter.distance(result.kappa, from_echoes) > lost)) {
        result.kappa = from_echoes;
        s.last_state = s.learner.state();
        return result;
    }
    // Channels that the echoes show to be dead are left out.
    for (index n = 0; n < elements; ++n) {
        result.kappa[n] *= std::norm(from_echoes[n]) > 0 ? 1 : 0;
    }
    result.kappa =
        energy(result.kappa) > 0 ? normalised_kappa(result.kappa, elements) : from_echoes;
    result.kappa = s.fitter.aligned(result.kappa, from_echoes);

    // κ̂ is as far from the truth as from what the echoes say, less their own error.
    const double distance = s.fitter.distance(result.kappa, from_echoes);
    const double distance_db = -decibels(1 - std::min(distance, 1 - 1.0 / elements));
    result.loss_db = std::max(*result.loss_db, distance_db - *result.loss_db);
    const learner_state before =
        s.last_state == learner_state::misfit ? learner_state::learning : s.last_state;
    s.last_state = s.learner.state() == learner_state::converged ? next_state(before, result, false)
                                                                 : s.learner.state();
    result.state = name_of(s.last_state);
    return result;
}

cvector calibration_monitor::movers(const cvector& kappa)
{
    const int elements = d_state->learner.params().elements;
    const cvector normalised = normalised_kappa(kappa, elements);
    const manifold& array = d_state->fitter.array();
    cvector rows;
    for (const echo& each : d_state->learner.leading_movers()) {
        const wave fitted = d_state->fitter.fit(each, normalised);
        const cvector row = array.steered(
            each.snapshot, -fitted.frequency, std::sqrt(echo_weight(each, fitted, array.dof())));
        rows.insert(rows.end(), row.begin(), row.end());
    }
    return rows;
}

} // namespace gr::isac::kernel
