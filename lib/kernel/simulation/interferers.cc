// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/interferers.h"
#include "kernel/simulation/plane_wave.h"
#include "kernel/simulation/random.h"

namespace gr::isac::kernel::simulation {
namespace {

constexpr double usual_tone = 0.155; // cycles a sample: between subcarriers for any power of two
constexpr index packet_symbols = 2;  // about 30 µs at 20 MS/s, as a Wi-Fi acknowledgement

cvector arriving(const parameters& params, double power, double angle_deg)
{
    cvector response;
    plane_wave(array_geometry(params), direction(angle_deg), std::sqrt(power), response);
    return response;
}

} // namespace

interferers::interferers(const parameters& params,
                         const radio_faults& faults,
                         double noise_power,
                         std::uint64_t seed)
    : d_seed(seed), d_wave(params.symbol_length())
{
    random_numbers random(seed, random_stream::tones, 0);
    for (const auto& [level_db, angle_deg, hz] : faults.tones) {
        d_tones.push_back({ arriving(params, noise_power * from_decibels(level_db), angle_deg),
                            hz ? *hz / params.sample_rate_hz() : usual_tone,
                            random.uniform() });
    }
    for (const auto& [level_db, angle_deg, share] : faults.packets) {
        // A symbol is clear if no packet starts in it, or in those that a packet reaches it from.
        d_senders.push_back({ arriving(params, noise_power * from_decibels(level_db), angle_deg),
                              1 - std::pow(1 - share, 1 / real(packet_symbols + 1)) });
    }
}

bool interferers::draw_packets(sender& from, index first, std::uint64_t draw)
{
    random_numbers random(d_seed, random_stream::packets, draw);
    const index length = count(d_wave);
    const index carried_over = from.busy_until - first;
    index start = length;
    if (random.uniform() < from.start_chance) {
        start = floor_index(random.uniform(0, real(length)));
        from.busy_until = first + start + packet_symbols * length;
    }
    if (from.busy_until <= first) {
        return false;
    }
    for (index i = 0; i < length; ++i) {
        d_wave[i] = i < carried_over || i >= start ? cfloat(random.gaussian()) : 0;
    }
    return true;
}

void interferers::add_to(sample_window& streams, index first)
{
    const auto arrive = [&](const cvector& response) {
        for (index n = 0; n < count(response); ++n) {
            simd::add_scaled(d_wave.data(), response[n], count(d_wave), streams.at(n, first));
        }
    };
    for (const auto& [response, frequency, phase] : d_tones) {
        std::fill(d_wave.begin(), d_wave.end(), 1);
        steer(d_wave.data(),
              phasor(phase + wrapped(frequency * real(first))),
              -frequency,
              count(d_wave),
              d_wave.data());
        arrive(response);
    }
    for (index i = 0; i < count(d_senders); ++i) {
        if (draw_packets(d_senders[i], first, first * count(d_senders) + i)) {
            arrive(d_senders[i].response);
        }
    }
}

} // namespace gr::isac::kernel::simulation
