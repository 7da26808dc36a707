// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/simd.h"
#include "kernel/simulation/level_limit.h"
#include "kernel/simulation/paths.h"
#include "kernel/simulation/random.h"
#include "require.h"
#include <gnuradio/isac/kernel/stream_scene.h>

#include <algorithm>

namespace gr::isac::kernel {

stream_scene::stream_scene(const parameters& params,
                           std::uint64_t seed,
                           scene targets,
                           radio_path path)
    : d_params(params),
      d_array(params),
      d_targets(std::move(targets)),
      d_path(std::move(path)),
      d_modulator(params),
      d_chain(params, params.subcarriers, d_path.transmitters, seed),
      d_body(params.subcarriers),
      d_x(params.transmitters, cvector(params.subcarriers)),
      d_response(params.elements),
      d_delayed(params.symbol_length())
{
    if (d_path.skews.empty()) {
        d_path.skews.assign(params.receivers(), 0);
    }
    require(count(d_path.skews) == params.receivers(),
            "{} skews are given for {} channels",
            d_path.skews.size(),
            params.receivers());
    // In samples. All those in flight are moved once a symbol, so a longer delay costs time.
    constexpr double longest_delay = 65536;
    double longest = 0;
    for (const double skew : d_path.skews) {
        const double delay = d_path.delay + skew;
        require(delay >= 0 && delay <= longest_delay,
                "a channel's delay must be 0 to {:g} samples, not {:g}",
                longest_delay,
                delay);
        longest = std::max(longest, delay);
    }
    longest += (params.transmitters - 1) * d_path.transmitters.skew;
    // Room for the symbol itself, for an echo from the unambiguous range, and for rounding up.
    d_in_flight.assign(params.receivers(), cvector(ceil_index(longest) + 3 * count(d_delayed)));

    if (d_path.leakage_db) {
        require(std::abs(*d_path.leakage_db) <= simulation::widest_db,
                "the leakage must be within ±{:g} dB",
                simulation::widest_db);
        const double amplitude = std::sqrt(from_decibels(*d_path.leakage_db));
        random_numbers random(seed, random_stream::leakage, 0);
        if (params.transmitter_m) {
            const cdouble gamma = amplitude * phasor(random.uniform());
            simulation::direct_path(params, d_array, *params.transmitter_m, gamma, d_leakage);
        }
        while (count(d_leakage) < params.elements) { // coupling inside a radio is no plane wave
            d_leakage.emplace_back(amplitude * phasor(random.uniform()));
        }
    }
}

// \p delay is in samples after the direct path.
void stream_scene::add_path(double delay, const cvector& response)
{
    for (index pair = 0; pair < d_params.elements; ++pair) {
        const index m = pair / d_params.receivers();
        const index n = pair % d_params.receivers();
        // The chain has turned the body by its transmitter's skew. The prefix has yet to move.
        const double skew = real(m) * d_path.transmitters.skew;
        const double total = d_path.delay + d_path.skews[n] + delay;
        const index first = ceil_index(total + skew);
        if (n == 0 || d_path.skews[n] != d_path.skews[n - 1]) {
            d_modulator.modulate(d_x[m].data(), d_delayed.data(), real(first) - total);
        }
        simd::add_scaled(
            d_delayed.data(), response[pair], count(d_delayed), &d_in_flight[n][first]);
    }
}

void stream_scene::apply(const cfloat* symbol, cfloat* const* channels)
{
    require(d_params.transmitters == 1, "each of the transmitters needs a symbol");
    apply(std::vector<const cfloat*>(d_params.transmitters, symbol).data(), channels);
}

void stream_scene::apply(const cfloat* const* symbols, cfloat* const* channels)
{
    for (int m = 0; m < d_params.transmitters; ++m) {
        d_chain.apply(m, symbols[m] + d_params.prefix_length(), d_body.data());
        d_modulator.demodulate(d_body.data(), d_x[m].data());
    }
    d_targets.advance();
    if (!d_leakage.empty()) {
        add_path(0, d_leakage);
    }
    const index dc = d_params.subcarriers / 2;
    for (index i = 0; i < count(d_targets.truth()); ++i) {
        const true_target& each = d_targets.truth()[i];
        const vector3& u = d_targets.directions()[i];
        const double half_path = simulation::half_path_m(d_params, u, each.range_m);
        // γ is the phase at the lowest subcarrier, as in the frequency-domain scene.
        const double delay_cycles = // a subcarrier
            d_params.delay(std::clamp(half_path, 0.0, d_params.unambiguous_range_m()));
        simulation::echo(d_params,
                         d_array,
                         u,
                         each.range_m,
                         each.gamma * phasor(-delay_cycles * real(dc)),
                         d_response);
        const double delay_samples = delay_cycles * d_params.subcarriers;
        add_path(delay_samples, d_response);
    }
    deliver(count(d_delayed), channels);
}

void stream_scene::pause(index samples, cfloat* const* channels)
{
    d_targets.wait(real(samples) / real(count(d_delayed)));
    deliver(samples, channels);
}

void stream_scene::deliver(index samples, cfloat* const* channels)
{
    for (auto& waiting : d_in_flight) {
        const index length = std::min(samples, count(waiting));
        std::fill_n(std::copy_n(waiting.begin(), length, *channels++), samples - length, 0);
        std::fill(
            std::copy(waiting.begin() + length, waiting.end(), waiting.begin()), waiting.end(), 0);
    }
}

} // namespace gr::isac::kernel
