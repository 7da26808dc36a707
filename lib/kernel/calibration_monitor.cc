// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/echo_source.h"
#include "kernel/learning/evidence.h"
#include <gnuradio/isac/kernel/calibration_monitor.h>

namespace gr::isac::kernel {
namespace {

constexpr index remembered_echoes = 2048;

} // namespace

struct calibration_monitor::state {
    parameters params;
    std::optional<anchor> known;
    echo_source source;
    wave_fitter fitter;
    echoes latest;
    calibration result;
};

calibration_monitor::calibration_monitor(const parameters& params, std::optional<anchor> known)
    : d_state(std::make_unique<state>(state{ params.checked(),
                                             known,
                                             echo_source(params, known),
                                             wave_fitter(params.elements),
                                             {},
                                             {} }))
{
}

calibration_monitor::~calibration_monitor() = default;

void calibration_monitor::observe(const std::vector<frame>& frames, const cvector& kappa)
{
    state& s = *d_state;
    const cvector normalised = normalised_kappa(kappa, s.params.elements);
    for (const frame& input : frames) {
        s.source.take(input, normalised, s.latest, s.result);
    }
    if (count(s.latest) > remembered_echoes) {
        s.latest.erase(s.latest.begin(), s.latest.end() - remembered_echoes);
    }
}

calibration calibration_monitor::assess(const cvector& kappa)
{
    state& s = *d_state;
    s.result.kappa = normalised_kappa(kappa, s.params.elements);
    s.result.carrier_hz = s.params.carrier_hz;
    evidence latest(s.params, s.known);
    latest.add(s.latest, s.result.kappa, s.fitter);
    const auto& [sums, slope] = latest;
    if (sums.empty()) {
        return s.result;
    }
    // κ̂ is as far from the truth as from what the echoes say, less their own error.
    const shape told = sums.estimate();
    const double distance = s.fitter.fit(told.kappa, s.result.kappa).misfit / s.params.elements;
    const shape judged{ s.result.kappa, std::max(distance - told.variance, told.variance) };
    describe(
        judged,
        slope.resolve(judged, std::nullopt, slope_fix{ 0, {}, s.result.slope_source }, s.fitter),
        s.params,
        s.result);
    return s.result;
}

} // namespace gr::isac::kernel
