// SPDX-License-Identifier: GPL-3.0-or-later
// Runs the learner's likelihood of a shift on commands, one a line:
//   add FREQUENCY DEVIATION LOW HIGH   puts an echo into the block
//   merge KEPT                         fades the total, and moves the block into it
//   print SHIFT                        prints the total's results, and its agreement with SHIFT

#include "kernel/calibrate/shift_likelihood.h"

#include <iomanip>
#include <iostream>
#include <string>

int main()
{
    using gr::isac::kernel::shift_likelihood;
    const shift_likelihood empty(16);
    shift_likelihood total = empty;
    shift_likelihood block = empty;
    std::cout << std::setprecision(12);
    std::string command;
    for (double value = 0; std::cin >> command >> value;) {
        if (command == "add") {
            double deviation = 0;
            gr::isac::interval truth{};
            std::cin >> deviation >> truth[0] >> truth[1];
            block.add(value, deviation, truth);
        } else if (command == "merge") {
            total.merge(block, value);
            block = empty;
        } else {
            const auto found = total.estimate();
            std::cout << found.shift << ' ' << found.deviation << ' ' << found.attainable << ' '
                      << total.observations() << ' ' << total.agreement(value) << '\n';
        }
    }
}
