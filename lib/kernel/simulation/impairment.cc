// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/simd.h"
#include "kernel/simulation/random.h"
#include "require.h"
#include <gnuradio/isac/kernel/array_geometry.h>
#include <gnuradio/isac/kernel/impairment.h>
#include <gnuradio/isac/kernel/pairs.h>

namespace gr::isac::kernel {

cvector draw_kappa(
    int elements, std::uint64_t seed, double phase_deg, const interval& gain, int transmitters)
{
    parameters array;
    array.elements = elements;
    array.transmitters = transmitters;
    require(phase_deg >= 0 && phase_deg <= 180,
            "the largest phase error must be 0 to 180 degrees, not {:g}",
            phase_deg);
    require(gain[0] > 0 && gain[0] <= gain[1],
            "the gains {:g} to {:g} must have 0 < minimum <= maximum",
            gain[0],
            gain[1]);
    random_numbers random(seed, random_stream::kappa, 0);
    const auto draw = [&](int channels) {
        cvector gains(channels);
        for (auto& value : gains) {
            const double amplitude = random.uniform(gain[0], gain[1]);
            value = cfloat(std::polar(amplitude, radians(random.uniform(-phase_deg, phase_deg))));
        }
        return normalised_kappa(gains, channels);
    };
    kappa_ends ends{ { 1 }, draw(array.checked().receivers()) };
    if (transmitters > 1) {
        ends.transmitters = draw(transmitters);
    }
    return ends.product();
}

impairment::impairment(const parameters& params,
                       const cvector& kappa,
                       double drift_deg,
                       std::uint64_t seed)
    : d_seed(seed), d_offsets(params.checked().receivers()), d_in_force(params.elements)
{
    set_kappa(kappa);
    set_drift(drift_deg);
}

void impairment::set_kappa(const cvector& kappa)
{
    d_given = normalised_kappa(kappa, static_cast<int>(d_in_force.size()));
    update();
}

void impairment::set_coupling(const cvector& coupling)
{
    d_coupling = checked_coupling(coupling, static_cast<int>(d_in_force.size()));
}

void impairment::set_drift(double drift_deg)
{
    require(drift_deg >= 0 && drift_deg <= 180,
            "the drift must be 0 to 180 degrees a frame, not {:g}",
            drift_deg);
    d_drift_cycles = drift_deg / 360;
}

void impairment::jump()
{
    random_numbers random(d_seed, random_stream::jump, d_jumps++);
    for (double& offset : d_offsets) {
        offset += random.uniform();
    }
    update();
}

void impairment::update()
{
    for (index n = 0; n < count(d_in_force); ++n) {
        d_in_force[n] = d_given[n] * cfloat(phasor(d_offsets[n % count(d_offsets)]));
    }
}

void impairment::apply(const cfloat* in, std::ptrdiff_t row_length, cfloat* out)
{
    if (d_drift_cycles > 0) {
        random_numbers random(d_seed, random_stream::drift, d_frame);
        for (double& offset : d_offsets) {
            offset += d_drift_cycles * std::sqrt(2.0) * random.gaussian().real();
        }
        update();
    }
    ++d_frame;
    const index elements = count(d_in_force);
    if (d_coupling.empty()) {
        for (index n = 0; n < elements; ++n) {
            simd::scale(in + n * row_length, d_in_force[n], row_length, out + n * row_length);
        }
        return;
    }
    d_uncoupled.assign(in, in + elements * row_length);
    std::fill_n(out, d_uncoupled.size(), 0);
    for (index n = 0; n < elements; ++n) {
        for (index m = 0; m < elements; ++m) {
            simd::add_scaled(d_uncoupled.data() + m * row_length,
                             d_in_force[n] * d_coupling[n * elements + m],
                             row_length,
                             out + n * row_length);
        }
    }
}

} // namespace gr::isac::kernel
