// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/learning/wave_fitter.h"

#include "kernel/dsp/simd.h"

#include <algorithm>

namespace gr::isac::kernel {

wave_fitter::wave_fitter(index elements)
    : d_elements(elements), d_fft(fourier::fast_size(4 * elements))
{
}

wave wave_fitter::fit(const cvector& snapshot, const cvector& kappa)
{
    cfloat* corrected = d_fft.in();
    for (index n = 0; n < d_elements; ++n) {
        corrected[n] = std::conj(kappa[n]) * snapshot[n];
    }
    const cfloat* beams = d_fft.run();
    index best = 0;
    float highest = 0;
    for (index k = 0; k < d_fft.size(); ++k) {
        if (std::norm(beams[k]) > highest) {
            highest = std::norm(beams[k]);
            best = k;
        }
    }

    const double bin = 1 / real(d_fft.size());
    double frequency = wrapped(real(best) * bin);
    cdouble value;
    constexpr int newton_steps = 2;
    for (int step = 0; step <= newton_steps; ++step) {
        value = 0;
        cdouble first = 0;
        cdouble second = 0;
        const cdouble turn = phasor(frequency);
        cdouble rotor = phasor(frequency * centred(0, d_elements));
        for (index n = 0; n < d_elements; ++n, rotor *= turn) {
            const double offset = centred(n, d_elements);
            const cdouble term = cdouble(corrected[n]) * rotor;
            value += term;
            first += offset * term;
            second += offset * offset * term;
        }
        const double bend = (std::conj(value) * second).real() - std::norm(first);
        if (step < newton_steps && bend > 0) {
            const double slope = -(std::conj(value) * first).imag();
            frequency += std::clamp(slope / (2 * pi * bend), -bin, bin);
        }
    }

    const double elements = real(d_elements);
    const double power = std::norm(value) / elements;
    const double misfit = std::max(0.0, energy(snapshot) - power);
    // Unit noise counts as a few elements' worth of evidence beside the misfit.
    const double disturbance = std::max(1.0, (misfit + 4) / (elements + 2.5));
    const double information = 2 * square(2 * pi) * simd::spread(kappa) * power;
    return { frequency, value / elements, misfit, std::sqrt(disturbance / (information + 1e-9)) };
}

cvector wave_fitter::aligned(const cvector& other, const cvector& kappa)
{
    const wave between = fit(other, kappa);
    return tilted(other, -between.frequency, std::polar(1.0, -std::arg(between.gamma)));
}

cvector tilted(const cvector& values, double frequency, cdouble factor)
{
    cvector result(values.size());
    const cdouble first = factor * phasor(-frequency * centred(0, count(values)));
    steer(values.data(), first, frequency, count(values), result.data());
    return result;
}

} // namespace gr::isac::kernel
