// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The geometry of a transmitter that stands apart from the array, at T.
//
// Delays count from the direct path. An echo from X has travelled p = |X| + |X − T| − |T| further,
// and so looks like an echo from the range p/2 to a radar whose transmitter is at the array.

#include <gnuradio/isac/kernel/calibration.h>
#include <gnuradio/isac/kernel/detection.h>

namespace gr::isac::kernel {

/*!
 * The radar with its transmitter at the array that sees the same frames.
 *
 * Its range window holds half the path of every target in the real one. Several transmitters that
 * stand apart see a target from another direction than the array does, so their pairs form no
 * larger array: it has the receivers alone.
 *
 * \param params Any parameters. Without a transmitter's position they are returned as they are.
 * \return Parameters without a transmitter's position.
 */
ISAC_API parameters monostatic_equivalent(const parameters& params);

//! \return The anchor as the monostatic equivalent sees it, at half its path.
//! \param params The parameters with the transmitter's position.
//! \param known The anchor as seen from the array, if there is one.
ISAC_API std::optional<anchor> monostatic_equivalent(const parameters& params,
                                                     std::optional<anchor> known);

/*!
 * Moves a detection of the monostatic equivalent to where its target is.
 *
 * From the direction u, the range is R = p·(p + 2·|T|) / (2·(p + |T| − u·T)). Its error includes
 * what the direction's error does to it, which grows towards the line from the array to T.
 *
 * \param params The parameters with the transmitter's position. Without one, nothing changes.
 * \param[in,out] row The detection. Without an angle, its range becomes NaN.
 * \return Whether it may lie in the range window. A window that ends where the cyclic prefix or the
 *         unambiguous range does, as the default one does, has no far end.
 */
ISAC_API bool locate(const parameters& params, detection& row);

} // namespace gr::isac::kernel
