// SPDX-License-Identifier: GPL-3.0-or-later
// For "frequency position" lines, samples a tone of that many cycles a sample, and prints the
// real and imaginary parts of its interpolated value and of its first two derivatives.

#include "kernel/dsp/interpolation.h"

#include <iomanip>
#include <iostream>

int main()
{
    namespace kernel = gr::isac::kernel;
    namespace interpolation = kernel::interpolation;
    std::cout << std::setprecision(9);
    for (double frequency = 0, position = 0; std::cin >> frequency >> position;) {
        std::array<float, interpolation::taps> re{};
        std::array<float, interpolation::taps> im{};
        for (kernel::index t = 0; t < interpolation::taps; ++t) {
            const double time = kernel::real(interpolation::first_tap(position) + t);
            const kernel::cfloat sample(interpolation::emphasis(frequency) *
                                        kernel::phasor(frequency * time));
            re[t] = sample.real();
            im[t] = sample.imag();
        }
        for (kernel::index order = 0; order < 3; ++order) {
            const auto value =
                interpolation::blend(interpolation::weights(position, order), re.data(), im.data());
            std::cout << value.real() << ' ' << value.imag() << ' ';
        }
        std::cout << '\n';
    }
}
