// SPDX-License-Identifier: GPL-3.0-or-later
// Runs the receiver's loop on "time measurement witness" lines, and prints its estimates.

#include "kernel/receiver/tracking/tracking_loop.h"

#include <iomanip>
#include <iostream>

int main()
{
    gr::isac::kernel::tracking_loop loop;
    loop.start(-1, 0, 0);
    std::cout << std::setprecision(12);
    for (double time = 0, measured = 0, witness = 0; std::cin >> time >> measured >> witness;) {
        const double value = loop.update({ time, measured, 1, witness });
        std::cout << value << ' ' << loop.rate() << ' ' << loop.is_constant() << '\n';
    }
}
