// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/receiver/tracking/channel_tracker.h"

namespace gr::isac::kernel {

//! [M, S]: the mean of |x|².
std::vector<reals>
mean_power(const std::vector<sent_symbol>& symbols, index transmitters, index subcarriers);

/*!
 * Lets \p tracker learn the radio from the first symbols, before any of them becomes a frame.
 *
 * Each fault hides the smaller ones, so it goes over the symbols several times. The passes run
 * forwards and backwards in turn, which leaves the loops settled at the first symbol.
 *
 * \return whether the direct path, if there should be one, was in any of them
 */
bool train(channel_tracker& tracker,
           const parameters& params,
           const sample_queue& queue,
           std::vector<sent_symbol> symbols);

} // namespace gr::isac::kernel
