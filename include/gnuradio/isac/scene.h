// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/scene.h>
#include <gnuradio/sync_block.h>

namespace gr::isac {

/*!
 * \brief Makes the echoes that an ideal array receives, without noise. See kernel::scene.
 * \ingroup isac_blocks
 *
 * - Input: x [S].
 * - Output: Y [N, S].
 * - Tags written: "truth" on every frame, and "sector" on the first and whenever it changes. See
 *   truth_key() and sector_key().
 * - Messages: none.
 */
class ISAC_API scene : virtual public sync_block
{
public:
    using sptr = std::shared_ptr<scene>; //!< How a flowgraph holds the block.

    /*!
     * \return A new block.
     * \param params The array, the waveform, the sector and the range window.
     * \param seed Chooses the random targets, and the phases of the others.
     * \param targets The targets that are always there.
     * \param random How further targets are drawn. With neither kind, it is the paper's scene.
     */
    static sptr make(const parameters& params,
                     std::uint64_t seed = 0,
                     const std::vector<kernel::target>& targets = {},
                     std::optional<kernel::random_targets> random = std::nullopt);

    //! \param targets Replaces the targets that are always there.
    virtual void set_targets(const std::vector<kernel::target>& targets) = 0;
};

} // namespace gr::isac
