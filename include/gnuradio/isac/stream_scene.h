// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/stream_scene.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief Makes the samples that an ideal array receives. See kernel::stream_scene.
 * \ingroup isac_blocks
 *
 * - Inputs: the samples of each of the M transmitters.
 * - Outputs: the samples of each of the N channels, without noise.
 * - Tags written, on the first output: "truth" and "sector" as by the scene block, at the sample
 *   where their symbol was sent.
 * - Messages: none.
 *
 * Each input must be whole OFDM symbols of the parameters, from the start of a cyclic prefix.
 */
class ISAC_API stream_scene : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<stream_scene>; //!< How a flowgraph holds the block.

    //! \return A new block.
    //! \param params, seed, targets, random As for scene::make().
    //! \param path The radio's delays and leakage, and the faults of its transmitters.
    static sptr make(const parameters& params,
                     std::uint64_t seed = 0,
                     const std::vector<kernel::target>& targets = {},
                     std::optional<kernel::random_targets> random = std::nullopt,
                     const kernel::radio_path& path = {});

    //! \param targets Replaces the targets that are always there.
    virtual void set_targets(const std::vector<kernel::target>& targets) = 0;
};

} // namespace gr::isac
