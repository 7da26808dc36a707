// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/simulation/oscillators.h"
#include "kernel/simulation/random.h"

namespace gr::isac::kernel::simulation {
namespace {

constexpr double ppm = 1e-6;

} // namespace

// A line of width B is a random walk of the phase, with a variance of 2πB rad² a second.
oscillators::oscillators(const parameters& params, const radio_faults& faults, std::uint64_t seed)
    : d_seed(seed),
      d_clock_offset((faults.crystal_ppm + faults.clock_ppm) * ppm),
      d_cycles_a_sample(params.carrier_hz.value_or(0) / params.sample_rate_hz()),
      d_carrier_offset((faults.crystal_ppm + faults.carrier_ppm) * ppm * d_cycles_a_sample +
                       faults.carrier_offset_hz / params.sample_rate_hz()),
      d_wander(faults.wander_ppm * ppm),
      d_period(faults.wander_period_s * params.sample_rate_hz()),
      d_walk(std::sqrt(faults.linewidth_hz / (2 * pi * params.sample_rate_hz())))
{
}

double oscillators::wander_lead(index sample) const
{
    return d_wander == 0
               ? 0
               : d_wander * d_period / pi * square(std::sin(pi * real(sample) / d_period));
}

double oscillators::clock_lead(index sample) const
{
    return d_clock_offset * real(sample) + wander_lead(sample);
}

index oscillators::received_at(index sent) const
{
    const auto behind = [&](index sample) { return real(sent - sample) - clock_lead(sample); };
    index sample = sent;
    while (std::abs(behind(sample)) >= 2) { // each step leaves only the clock's error of the last
        sample += floor_index(behind(sample));
    }
    for (sample -= 2; behind(sample) > 0;) {
        ++sample;
    }
    return sample;
}

void oscillators::carrier(index first, cvector& phasors)
{
    random_numbers random(d_seed, random_stream::phase_noise, first);
    cdouble steps;
    for (index i = 0; i < count(phasors); ++i) {
        const double cycles = d_carrier_offset * real(first + i) +
                              d_cycles_a_sample * wander_lead(first + i) + d_phase;
        phasors[i] =
            std::polar(1.0F, static_cast<float>(2 * pi * (cycles - real(floor_index(cycles)))));
        if (d_walk > 0) { // a complex draw is two steps
            steps = i % 2 == 0 ? std::sqrt(2.0) * d_walk * random.gaussian() : steps.imag();
            d_phase += steps.real();
        }
    }
}

} // namespace gr::isac::kernel::simulation
